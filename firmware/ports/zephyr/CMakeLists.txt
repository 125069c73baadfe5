if(NOT CONFIG_GAUGEWAY)
  return()
endif()

set(root ${ZEPHYR_CURRENT_MODULE_DIR})
zephyr_include_directories(include ${root}/protocol/include ${root}/firmware/core/include
  ${root}/firmware/drivers/include ${root}/firmware/monitor/include ${root}/firmware/profiles/include)

zephyr_library()
# The linker drops whatever the configuration does not name.
file(GLOB portable CONFIGURE_DEPENDS ${root}/protocol/*.cpp ${root}/firmware/core/*.cpp
  ${root}/firmware/drivers/*.cpp ${root}/firmware/monitor/*.cpp ${root}/firmware/profiles/*.c)
zephyr_library_sources(${portable} src/sampler.c src/sensors.c)
zephyr_library_sources_ifdef(CONFIG_GAUGEWAY_FLASH src/flash.c)
zephyr_library_sources_ifdef(CONFIG_GAUGEWAY_FUEL_GAUGE src/fuel_gauge.c)
zephyr_library_sources_ifdef(CONFIG_GAUGEWAY_BLE src/gatt.c src/links.c)

file(STRINGS ${root}/CMakeLists.txt project_line REGEX "^project\\(")
string(REGEX MATCH "VERSION ([0-9]+)\\.([0-9]+)\\.([0-9]+)" version "${project_line}")
zephyr_library_compile_definitions(GAUGEWAY_MAJOR=${CMAKE_MATCH_1} GAUGEWAY_MINOR=${CMAKE_MATCH_2}
  GAUGEWAY_PATCH=${CMAKE_MATCH_3})

if(CONFIG_GAUGEWAY_FUEL_GAUGE)
  # An enumerator is hidden from #ifdef, and a development version's number does not date it.
  file(STRINGS ${ZEPHYR_BASE}/include/zephyr/drivers/fuel_gauge.h has_health
    REGEX "FUEL_GAUGE_STATE_OF_HEALTH,")
  if(has_health)
    zephyr_library_compile_definitions(GAUGEWAY_API_HAS_HEALTH)
  endif()
  # Zephyr warns when none of its own drivers is built.
  set_property(TARGET drivers__fuel_gauge PROPERTY ALLOW_EMPTY TRUE)
endif()
