gaugeway_library(radio
  SOURCES adapter.cpp assembler.cpp bluez.cpp cadence.cpp diagnose.cpp directory.cpp follower.cpp
          host.cpp lane.cpp link.cpp link_limit.cpp link_visits.cpp pace.cpp power.cpp radio.cpp
          reader.cpp rota.cpp sdbus_connection.cpp system_bluez.cpp verdict.cpp visit.cpp
  PUBLIC gaugeway::base
  PRIVATE PkgConfig::bluez PkgConfig::sdbus PkgConfig::systemd)
string(REGEX MATCH "^[0-9]+" sdbus_major ${sdbus_VERSION})
set_source_files_properties(sdbus_connection.cpp PROPERTIES
  COMPILE_DEFINITIONS GAUGEWAY_SDBUS_MAJOR=${sdbus_major})
