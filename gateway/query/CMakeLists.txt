gaugeway_library(query
  SOURCES answer.cpp assessed.cpp event_reports.cpp health_report.cpp influx_samples.cpp
          influx_source.cpp life_report.cpp source.cpp store_source.cpp wording.cpp
  PUBLIC gaugeway::analysis gaugeway::sinks gaugeway::store
  PRIVATE gaugeway::pipeline nlohmann_json::nlohmann_json)
