gaugeway_test(pipeline SOURCES pipeline_test.cpp LIBRARIES gaugeway::pipeline)
