gaugeway_library(daemon
  SOURCES daemon.cpp import_socket.cpp outlet_influx.cpp outlet_mqtt.cpp outlet_webhook.cpp outlets.cpp
          packet_limit.cpp page.cpp reload_socket.cpp reloader.cpp status.cpp status_line.cpp status_socket.cpp
          supervisor.cpp
  PUBLIC gaugeway::pipeline gaugeway::radio gaugeway::sinks gaugeway::notify gaugeway::web
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::systemd)
target_compile_definitions(gaugeway_daemon PUBLIC GAUGEWAY_VERSION="${PROJECT_VERSION}")
