gaugeway_library(store
  SOURCES blocks.cpp bookmark.cpp devices.cpp fault.cpp findings.cpp imports.cpp journal.cpp memo.cpp
          range_set.cpp reader.cpp restamp.cpp retention.cpp sample_codec.cpp schema.cpp scratch.cpp series.cpp
          sink_cursor.cpp spool.cpp sql.cpp stage.cpp store.cpp store_feed.cpp wall_times.cpp
  PUBLIC gaugeway::base
  PRIVATE PkgConfig::sqlite PkgConfig::zlib PkgConfig::zstd)
