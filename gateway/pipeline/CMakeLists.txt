gaugeway_library(pipeline SOURCES pipeline.cpp resume.cpp roster.cpp sink_gate.cpp
  PUBLIC gaugeway::analysis gaugeway::store gaugeway::timeline)
