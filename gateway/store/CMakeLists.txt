gaugeway_library(store
  SOURCES blocks.cpp devices.cpp fault.cpp findings.cpp journal.cpp range_set.cpp reader.cpp
          restamp.cpp retention.cpp sample_codec.cpp schema.cpp series.cpp sink_cursor.cpp sql.cpp
          store.cpp store_feed.cpp wall_times.cpp
  PUBLIC gaugeway::base
  PRIVATE PkgConfig::sqlite PkgConfig::zlib PkgConfig::zstd)
