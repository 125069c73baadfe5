# The simulator and the gateway have headers of the same names, so each side has its own program.
add_executable(formats_gateway gateway.cpp)
target_link_libraries(formats_gateway PRIVATE gaugeway::config gaugeway::pipeline)
add_executable(formats_device device.cpp)
target_include_directories(formats_device PRIVATE ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(formats_device PRIVATE gaugeway::sim)

gaugeway_pytest(test_fixtures.py formats)
