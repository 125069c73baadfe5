gaugeway_test(protocol SOURCES packet_test.cpp LIBRARIES gaugeway::protocol rapidcheck)
