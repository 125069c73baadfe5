gaugeway_test(store SOURCES codec_test.cpp feed_test.cpp store_test.cpp
  LIBRARIES gaugeway::store PkgConfig::sqlite rapidcheck)
