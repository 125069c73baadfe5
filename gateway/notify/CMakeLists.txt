find_package(Threads REQUIRED)
gaugeway_library(notify
  SOURCES alert_message.cpp alerts.cpp device_state.cpp discovery.cpp json.cpp mqtt.cpp
          mqtt_batch.cpp mqtt_client.cpp mqtt_session.cpp pem_file.cpp state_board.cpp
          state_summary.cpp subject.cpp trouble.cpp webhook.cpp
  PUBLIC gaugeway::sinks gaugeway::store
  PRIVATE gaugeway::analysis PkgConfig::mosquitto Threads::Threads nlohmann_json::nlohmann_json)
