gaugeway_library(sinks
  SOURCES http.cpp influx.cpp influx_delivery.cpp influx_handshake.cpp influx_reply.cpp
          line_protocol.cpp
  PUBLIC gaugeway::base
  PRIVATE PkgConfig::curl PkgConfig::zlib nlohmann_json::nlohmann_json)
