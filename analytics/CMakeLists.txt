gaugeway_library(analytics
  SOURCES ageing.cpp alarms.cpp analyzer.cpp archive.cpp battery.cpp charge_cycles.cpp
          forecast.cpp history.cpp pack.cpp screen.cpp swing_cycles.cpp
  PUBLIC gaugeway::protocol)
target_include_directories(gaugeway_analytics PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
