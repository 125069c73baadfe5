gaugeway_library(base
  SOURCES address.cpp event_loop.cpp fields.cpp log.cpp manual_scheduler.cpp memory.cpp
          record.cpp record_json.cpp table.cpp text.cpp time.cpp
  PUBLIC gaugeway::analytics fmt::fmt
  PRIVATE PkgConfig::bluez PkgConfig::systemd date::date spdlog::spdlog)
target_include_directories(gaugeway_base PUBLIC ${PROJECT_SOURCE_DIR}/gateway)
# GCC 12 takes a variable in date.h's parser for uninitialised.
set_source_files_properties(time.cpp PROPERTIES COMPILE_OPTIONS
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
