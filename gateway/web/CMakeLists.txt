set(folder ${CMAKE_CURRENT_SOURCE_DIR}/assets)
# With the glob's own CONFIGURE_DEPENDS, the launcher would never find the build up to date.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${folder})
file(GLOB names RELATIVE ${folder} ${folder}/*)
# Not what editors leave behind.
list(FILTER names EXCLUDE REGEX "^[.#]|~$")
list(TRANSFORM names PREPEND ${folder}/ OUTPUT_VARIABLE files)
list(JOIN names "," names)
add_custom_command(OUTPUT assets.cpp
  COMMAND ${CMAKE_COMMAND} -DFOLDER=${folder} -DNAMES=${names} -DOUTPUT=assets.cpp
          -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake
  DEPENDS ${files} embed.cmake
  VERBATIM)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/assets.cpp PROPERTIES COMPILE_OPTIONS -Wno-overlength-strings)

gaugeway_library(web
  SOURCES access.cpp api.cpp buckets.cpp clients.cpp fade.cpp files.cpp fleet.cpp fleet_json.cpp http.cpp json.cpp
          listener.cpp metrics.cpp responses.cpp server.cpp snapshot.cpp worker.cpp
          ${CMAKE_CURRENT_BINARY_DIR}/assets.cpp
  PUBLIC gaugeway::query
  PRIVATE PkgConfig::microhttpd PkgConfig::nettle)
