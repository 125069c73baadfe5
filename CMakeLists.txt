cmake_minimum_required(VERSION 3.25)
project(gaugeway VERSION 0.1.0 DESCRIPTION "Battery monitoring over BLE" LANGUAGES C CXX)

option(GAUGEWAY_PROGRAMS "Build gaugeway and gaugeway-sim" ${PROJECT_IS_TOP_LEVEL})
option(GAUGEWAY_TESTS "Build the tests and the benchmarks" OFF)
option(GAUGEWAY_WERROR "Treat warnings as errors" OFF)

include(cmake/Targets.cmake)

# Each folder exports only its own headers, so it can include only the folders that it links.
add_subdirectory(protocol)
add_subdirectory(firmware)
if(CMAKE_SYSTEM_NAME STREQUAL Generic)
  if(GAUGEWAY_TESTS)
    add_subdirectory(tests/firmware/baremetal/programs)
  endif()
  return()
endif()
add_subdirectory(analytics)

if(GAUGEWAY_PROGRAMS)
  include(cmake/Dependencies.cmake)
  include(cmake/Precompiled.cmake)
  # Some libraries bring this option, and a precompiled header serves only files that agree on it.
  add_compile_options(-pthread)
  add_subdirectory(gateway)
  add_subdirectory(sim)
  gaugeway_precompile(precompiled HEADERS <fmt/core.h> LIBRARIES fmt::fmt)
  gaugeway_use_precompiled(precompiled gateway sim)
  add_subdirectory(deploy/package)
endif()

if(GAUGEWAY_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
