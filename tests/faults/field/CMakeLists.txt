gaugeway_pytest(test_field.py faults)

# GoogleTest's tests are known only once CTest runs, so that is when the rows are read.
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_SOURCE_DIR}/rows.cmake)
