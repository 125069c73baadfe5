add_executable(gauge_minimal ${PROJECT_SOURCE_DIR}/firmware/examples/minimal.c)
target_link_libraries(gauge_minimal PRIVATE gaugeway::gauge gaugeway::profiles)
set_target_properties(gauge_minimal PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
add_test(NAME gauge.MinimalExampleCountsAnHour COMMAND gauge_minimal)
set_tests_properties(gauge.MinimalExampleCountsAnHour PROPERTIES LABELS unit
  PASS_REGULAR_EXPRESSION "^55\\.00%, 132 minutes left")
