gaugeway_test(query SOURCES reports_test.cpp LIBRARIES gaugeway::query nlohmann_json::nlohmann_json)
