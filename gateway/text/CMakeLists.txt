gaugeway_library(text SOURCES cells.cpp lines.cpp PUBLIC gaugeway::base PRIVATE PkgConfig::zlib)
