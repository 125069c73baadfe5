# Reading the standard headers is a large part of compiling any file, so it is done once.

set(gaugeway_standard_headers algorithm array charconv chrono cmath deque filesystem functional map memory
    optional set span string string_view variant vector)
list(TRANSFORM gaugeway_standard_headers REPLACE "(.+)" "<\\1>")

# gaugeway_precompile(NAME [HEADERS header...] [LIBRARIES target...])
# Precompiles them, with the standard headers, for the options of the current folder.
function(gaugeway_precompile name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "HEADERS;LIBRARIES")
  file(CONFIGURE OUTPUT ${name}.cpp CONTENT "")
  add_library(${name} OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES})
  target_precompile_headers(${name} PRIVATE ${gaugeway_standard_headers} ${arg_HEADERS})
endfunction()

# gaugeway_use_precompiled(NAME FOLDER...)
# Gives NAME to every program and library in those folders and below them.
function(gaugeway_use_precompiled name)
  foreach(folder IN LISTS ARGN)
    get_directory_property(targets DIRECTORY ${folder} BUILDSYSTEM_TARGETS)
    foreach(target IN LISTS targets)
      get_target_property(type ${target} TYPE)
      if(type MATCHES "EXECUTABLE|STATIC_LIBRARY")
        target_precompile_headers(${target} REUSE_FROM ${name})
      endif()
    endforeach()
    get_directory_property(below DIRECTORY ${folder} SUBDIRECTORIES)
    gaugeway_use_precompiled(${name} ${below})
  endforeach()
endfunction()
