gaugeway_library(query
  SOURCES ageing_reports.cpp answer.cpp event_reports.cpp source.cpp
  PUBLIC gaugeway::analysis
  PRIVATE nlohmann_json::nlohmann_json)
