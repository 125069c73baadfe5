gaugeway_library(analytics
  SOURCES analyzer.cpp archive.cpp battery.cpp pack.cpp
          ageing.cpp charge_cycles.cpp resistance.cpp swing_cycles.cpp
          phases.cpp reference.cpp sizer.cpp trace.cpp
          history.cpp
          forecast.cpp life.cpp life_level.cpp life_primary.cpp prior.cpp prior_fitted.cpp
          screen.cpp
          alarms.cpp alarms_episode.cpp alarms_heat.cpp alarms_sensors.cpp alarms_voltage.cpp
          alarms_wear.cpp
  PUBLIC gaugeway::protocol)
target_include_directories(gaugeway_analytics PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
