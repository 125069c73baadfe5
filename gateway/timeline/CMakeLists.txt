gaugeway_library(timeline SOURCES device_timeline.cpp naming.cpp wall_clock.cpp PUBLIC gaugeway::base)
