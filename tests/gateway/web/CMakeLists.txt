gaugeway_test(web SOURCES buckets_test.cpp server_test.cpp LIBRARIES gaugeway::web)
