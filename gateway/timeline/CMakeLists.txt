gaugeway_library(timeline SOURCES boot_ties.cpp device_timeline.cpp history_timeline.cpp naming.cpp wall_clock.cpp
  PUBLIC gaugeway::base)
