# Settings that every target of ours shares.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(PROJECT_IS_TOP_LEVEL)
  find_program(GAUGEWAY_CCACHE ccache)
endif()
if(GAUGEWAY_CCACHE AND PROJECT_IS_TOP_LEVEL AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Relative paths let every checkout share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
      CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime ${GAUGEWAY_CCACHE})
endif()

if(PROJECT_IS_TOP_LEVEL OR GAUGEWAY_WERROR)
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                      -Wno-missing-field-initializers $<$<BOOL:${GAUGEWAY_WERROR}>:-Werror>)
  # GCC 12 reports overlaps and bounds that do not exist in inlined std::string code.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
endif()

# gaugeway_library(NAME SOURCES file... [PUBLIC target...] [PRIVATE target...])
# Defines the static library gaugeway_NAME, also known as gaugeway::NAME.
function(gaugeway_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;PUBLIC;PRIVATE")
  add_library(gaugeway_${name} STATIC ${arg_SOURCES})
  add_library(gaugeway::${name} ALIAS gaugeway_${name})
  # A project that has only C cannot be asked for a feature of C++.
  target_compile_features(gaugeway_${name} PRIVATE cxx_std_20 INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
  if(NOT PROJECT_IS_TOP_LEVEL AND NOT GAUGEWAY_INSTALL)
    set_target_properties(gaugeway_${name} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
  target_link_libraries(gaugeway_${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
endfunction()
