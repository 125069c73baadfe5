gaugeway_pytest(test_fleet.py backlog)
gaugeway_pytest(test_devices.py backlog)
