gaugeway_library(config
  SOURCES file.cpp load.cpp settings.cpp text_file.cpp values.cpp
  PUBLIC gaugeway::base
  PRIVATE gaugeway::text PkgConfig::curl PkgConfig::toml)
