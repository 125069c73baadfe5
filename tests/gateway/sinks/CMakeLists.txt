gaugeway_test(sinks SOURCES sinks_test.cpp LIBRARIES gaugeway::sinks rapidcheck)

add_executable(influx_driver influx_driver.cpp)
target_link_libraries(influx_driver PRIVATE gaugeway::config gaugeway::sinks)
gaugeway_pytest(test_scripted_server.py sinks)
gaugeway_pytest(test_real_servers.py sinks)
