gaugeway_test(limits LABEL faults SOURCES packet_limit_test.cpp LIBRARIES gaugeway::daemon)
gaugeway_pytest(test_file_limits.py faults)
gaugeway_pytest(test_device_limits.py faults)
gaugeway_pytest(test_server_limits.py faults)
