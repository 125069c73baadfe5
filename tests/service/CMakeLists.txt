gaugeway_pytest(test_installed.py service TIMEOUT 1200)
