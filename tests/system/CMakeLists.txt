gaugeway_pytest(test_influx_sink.py system)
