gaugeway_test(history_ring SOURCES flash_test.cpp service_test.cpp LIBRARIES gaugeway::gauge gaugeway::profiles)
gaugeway_test(esp_logic SOURCES esp_test.cpp LIBRARIES gaugeway::esp_logic)
