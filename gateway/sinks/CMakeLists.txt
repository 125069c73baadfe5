gaugeway_library(sinks
  SOURCES gzip.cpp history.cpp history_influxql.cpp history_victoria.cpp http.cpp influx.cpp
          influx_delivery.cpp influx_handshake.cpp influx_reply.cpp line_protocol.cpp
          read_client.cpp
  PUBLIC gaugeway::base
  PRIVATE PkgConfig::curl PkgConfig::zlib nlohmann_json::nlohmann_json)
