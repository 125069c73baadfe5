gaugeway_test(base SOURCES base_test.cpp loop_test.cpp memory_test.cpp LIBRARIES gaugeway::base rapidcheck)
