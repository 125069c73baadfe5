gaugeway_pytest(test_bluetoothd.py guest TIMEOUT 1500)
gaugeway_pytest(test_visits.py backlog TIMEOUT 1500)
