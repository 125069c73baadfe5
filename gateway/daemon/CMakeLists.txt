gaugeway_library(daemon SOURCES daemon.cpp import_socket.cpp status.cpp status_socket.cpp
  PUBLIC gaugeway::pipeline gaugeway::radio gaugeway::sinks
  PRIVATE nlohmann_json::nlohmann_json)
target_compile_definitions(gaugeway_daemon PUBLIC GAUGEWAY_VERSION="${PROJECT_VERSION}")
