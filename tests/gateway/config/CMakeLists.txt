gaugeway_test(config SOURCES config_test.cpp LIBRARIES gaugeway::config rapidcheck)
target_compile_definitions(config_test PRIVATE DOCS="${PROJECT_SOURCE_DIR}/docs")
