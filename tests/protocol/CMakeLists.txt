gaugeway_test(protocol SOURCES history_test.cpp packet_test.cpp LIBRARIES gaugeway::protocol rapidcheck)
