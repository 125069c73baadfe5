gaugeway_library(pipeline
  SOURCES fleet_watch.cpp inbox.cpp intake.cpp pipeline.cpp resume.cpp roster.cpp silence.cpp sink_gate.cpp
  PUBLIC gaugeway::analysis gaugeway::store gaugeway::timeline)
