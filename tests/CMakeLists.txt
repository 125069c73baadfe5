find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

set(GAUGEWAY_DATA_DIR ${PROJECT_SOURCE_DIR}/../shared/data CACHE PATH
    "Measurements of real cells. Tests that need them skip without it.")
# Debian's own interpreter is the one that sees Debian's pytest.
find_program(GAUGEWAY_PYTHON python3 HINTS /usr/bin REQUIRED)

# Test code gains nothing from optimisation, and compiles in a third of the time without it.
add_compile_options(-O0)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
set(test_environment GAUGEWAY_TEST_BIN=${PROJECT_BINARY_DIR}/bin GAUGEWAY_TEST_DATA=${GAUGEWAY_DATA_DIR}
                     RC_PARAMS=seed=1 PYTHONDONTWRITEBYTECODE=1)

gaugeway_precompile(precompiled_tests HEADERS <gtest/gtest.h> LIBRARIES GTest::gtest)

# gaugeway_test(NAME [LABEL label] SOURCES file... LIBRARIES target...)
# Defines the GoogleTest program NAME_test, which CTest runs under that label, or else "unit".
function(gaugeway_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LABEL" "SOURCES;LIBRARIES")
  if(NOT arg_LABEL)
    set(arg_LABEL unit)
  endif()
  add_executable(${name}_test ${arg_SOURCES})
  target_include_directories(${name}_test PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name}_test PRIVATE ${arg_LIBRARIES} GTest::gtest_main)
  target_precompile_headers(${name}_test REUSE_FROM precompiled_tests)
  gtest_discover_tests(${name}_test TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    NO_PRETTY_VALUES
    TEST_LIST ${name}_tests PROPERTIES LABELS ${arg_LABEL} TIMEOUT 300)
  set(script ${CMAKE_CURRENT_BINARY_DIR}/${name}_environment.cmake)
  file(WRITE ${script} "if(${name}_tests)\n  set_tests_properties(\${${name}_tests} PROPERTIES ENVIRONMENT \"${test_environment}\")\nendif()\n")
  set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${script})
endfunction()

# gaugeway_pytest(FILE LABEL [PROPERTY value...])
# Runs one pytest file against the built programs. CTest shows it as skipped if all of it skips.
function(gaugeway_pytest file label)
  get_filename_component(name ${file} NAME_WE)
  string(REGEX REPLACE "^test_" "${label}." name ${name})
  add_test(NAME ${name} COMMAND ${GAUGEWAY_PYTHON} -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/${file})
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 900 ENVIRONMENT "${test_environment}"
    SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in " ${ARGN})
endfunction()

add_subdirectory(protocol)
add_subdirectory(firmware)
add_subdirectory(analytics)
add_subdirectory(gateway)
add_subdirectory(sim)
add_subdirectory(system)
add_subdirectory(faults)
add_subdirectory(formats)
add_subdirectory(fuzz)
add_subdirectory(backlog)
add_subdirectory(guest)
add_subdirectory(page)
add_subdirectory(deploy)
add_subdirectory(package)
add_subdirectory(service)
