add_executable(gauge_minimal ${PROJECT_SOURCE_DIR}/firmware/examples/minimal.c)
target_link_libraries(gauge_minimal PRIVATE gaugeway::gauge gaugeway::profiles)
set_target_properties(gauge_minimal PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
add_test(NAME gauge.MinimalExampleCountsAnHour COMMAND gauge_minimal)
set_tests_properties(gauge.MinimalExampleCountsAnHour PROPERTIES LABELS unit
  PASS_REGULAR_EXPRESSION "^55\\.00%, 132 minutes left")
add_test(NAME gauge.MinimalExampleIsUnder30Lines
  COMMAND awk "END { exit NR >= 30 }" ${PROJECT_SOURCE_DIR}/firmware/examples/minimal.c)
set_tests_properties(gauge.MinimalExampleIsUnder30Lines PROPERTIES LABELS unit)

gaugeway_test(gauge SOURCES charge_test.cpp gauge_test.cpp life_test.cpp parts_test.cpp property_test.cpp
  LIBRARIES gaugeway::gauge gaugeway::profiles health_replay rapidcheck)
