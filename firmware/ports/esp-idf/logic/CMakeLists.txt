# What the ESP-IDF component and its example decide. It needs no SDK, so the host builds and tests it.
gaugeway_library(esp_logic SOURCES info_reply.c lazy_battery.c
  PUBLIC gaugeway::gauge gaugeway::drivers PRIVATE gaugeway::profiles)
target_include_directories(gaugeway_esp_logic PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
