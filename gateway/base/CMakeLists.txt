gaugeway_library(base
  SOURCES address.cpp event_loop.cpp fields.cpp log.cpp manual_scheduler.cpp record.cpp
          record_json.cpp table.cpp text.cpp time.cpp
  PUBLIC gaugeway::analytics fmt::fmt
  PRIVATE PkgConfig::bluez PkgConfig::systemd date::date spdlog::spdlog)
target_include_directories(gaugeway_base PUBLIC ${PROJECT_SOURCE_DIR}/gateway)
