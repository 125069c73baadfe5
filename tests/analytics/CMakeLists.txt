find_package(ZLIB REQUIRED)
gaugeway_test(analytics
  SOURCES ageing_test.cpp alarms_test.cpp recorded_test.cpp state_test.cpp
  LIBRARIES gaugeway::analytics rapidcheck ZLIB::ZLIB)
