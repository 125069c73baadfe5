gaugeway_library(faulty_disk SOURCES faulty_disk.cpp PUBLIC gaugeway::base PRIVATE PkgConfig::sqlite)
target_include_directories(gaugeway_faulty_disk PRIVATE ${PROJECT_SOURCE_DIR}/tests)

gaugeway_test(disk LABEL faults SOURCES disk_test.cpp LIBRARIES gaugeway::store gaugeway::faulty_disk)

add_library(countdown MODULE countdown.cpp)
set_target_properties(countdown PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
gaugeway_pytest(test_kills.py faults)
gaugeway_pytest(test_full_disk.py faults)
