gaugeway_test(drivers SOURCES analog_test.cpp ina_test.cpp sources_test.cpp
  LIBRARIES gaugeway::drivers gaugeway::gauge gaugeway::profiles)
