set(libraries gaugeway::analytics rapidcheck lab_table)

gaugeway_test(analytics SOURCES ageing_test.cpp recorded_test.cpp state_test.cpp
  LIBRARIES ${libraries} capacity_replay)

gaugeway_test(alarms SOURCES alarms_test.cpp recorded_alarms_test.cpp slow_alarms_test.cpp
  LIBRARIES ${libraries})
target_include_directories(alarms_test PRIVATE ${PROJECT_SOURCE_DIR}/analytics)

gaugeway_test(forecast SOURCES life_test.cpp recorded_life_test.cpp LIBRARIES ${libraries})
