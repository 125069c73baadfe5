gaugeway_library(config
  SOURCES file.cpp load.cpp section_influx.cpp section_mqtt.cpp section_web.cpp section_webhook.cpp
          settings.cpp text_file.cpp values.cpp
  PUBLIC gaugeway::base
  PRIVATE gaugeway::text PkgConfig::curl PkgConfig::toml)
