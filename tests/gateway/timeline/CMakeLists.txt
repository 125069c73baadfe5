gaugeway_test(timeline SOURCES timeline_test.cpp LIBRARIES gaugeway::timeline)
