gaugeway_library(sinks
  SOURCES line_protocol.cpp
  PUBLIC gaugeway::base)
