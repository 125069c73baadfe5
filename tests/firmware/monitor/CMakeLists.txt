gaugeway_test(monitor SOURCES monitor_test.cpp LIBRARIES gaugeway::monitor gaugeway::profiles)
