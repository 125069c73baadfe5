# docs/fuzzing.md describes the targets.
set(targets packets history import replies profiles record stored settings)
if(GAUGEWAY_FUZZ)
  add_compile_options(-O1)
endif()

gaugeway_library(fuzz_support SOURCES fuzz.cpp gauge_run.cpp PUBLIC gaugeway::gauge fmt::fmt)
gaugeway_library(fuzz_gateway
  SOURCES checks.cpp history.cpp import.cpp import_seeds.cpp packets.cpp record.cpp replies.cpp settings.cpp stored.cpp
  PUBLIC gaugeway::fuzz_support
  PRIVATE gaugeway::config gaugeway::import gaugeway::notify gaugeway::profiles gaugeway::radio gaugeway::text
          gaugeway::web PkgConfig::zlib PkgConfig::zstd)
# A library of its own, because the simulator has another base/text.hpp, which must be found first.
gaugeway_library(fuzz_sim SOURCES profiles.cpp PUBLIC gaugeway::fuzz_support PRIVATE gaugeway::sim gaugeway::profile)
target_include_directories(gaugeway_fuzz_support PUBLIC ${PROJECT_SOURCE_DIR}/tests)

if(NOT GAUGEWAY_FUZZ)
  foreach(library support gateway sim)
    # The precompiled header serves only files that have GoogleTest's definitions.
    target_link_libraries(gaugeway_fuzz_${library} PRIVATE GTest::gtest)
    target_precompile_headers(gaugeway_fuzz_${library} REUSE_FROM precompiled_tests)
  endforeach()
  gaugeway_test(parsers LABEL fuzz SOURCES replay_test.cpp LIBRARIES gaugeway::fuzz_gateway gaugeway::fuzz_sim)
  target_compile_definitions(parsers_test PRIVATE GAUGEWAY_FUZZ_FINDINGS="${CMAKE_CURRENT_SOURCE_DIR}/findings")
  # For the linters.
  add_library(fuzz_entry OBJECT EXCLUDE_FROM_ALL entry.cpp)
  target_compile_definitions(fuzz_entry PRIVATE GAUGEWAY_FUZZ_TARGET=packets_target)
  target_link_libraries(fuzz_entry PRIVATE gaugeway::fuzz_support)
  return()
endif()

# Instrumented code is slow to compile, so these libraries keep only the files that the targets reach.
function(gaugeway_keep_only library)
  set_property(TARGET gaugeway_${library} PROPERTY SOURCES ${ARGN})
endfunction()
gaugeway_keep_only(notify state_summary.cpp)
gaugeway_keep_only(pipeline resume.cpp)
gaugeway_keep_only(profile columns.cpp lab_files.cpp writers.cpp)
gaugeway_keep_only(query influx_samples.cpp influx_source.cpp source.cpp)
gaugeway_keep_only(radio assembler.cpp bluez.cpp pace.cpp reader.cpp)
gaugeway_keep_only(sim base/text.cpp device/chemistry.cpp device/fault.cpp device/recorded_log.cpp device/spec.cpp
                   replay/profile_file.cpp)
gaugeway_keep_only(web access.cpp listener.cpp)

foreach(target IN LISTS targets)
  add_executable(fuzz_${target} entry.cpp)
  target_compile_definitions(fuzz_${target} PRIVATE GAUGEWAY_FUZZ_TARGET=${target}_target)
  target_link_libraries(fuzz_${target} PRIVATE gaugeway::fuzz_gateway gaugeway::fuzz_sim)
  target_link_options(fuzz_${target} PRIVATE -fsanitize=fuzzer)
endforeach()
