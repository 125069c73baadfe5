gaugeway_pytest(test_bluetoothd.py guest TIMEOUT 1500)
