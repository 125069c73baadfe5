gaugeway_test(analysis SOURCES device_analysis_test.cpp LIBRARIES gaugeway::analysis)
