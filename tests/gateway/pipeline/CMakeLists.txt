gaugeway_test(pipeline SOURCES fleet_test.cpp intake_test.cpp pipeline_test.cpp
  LIBRARIES gaugeway::pipeline)
