add_subdirectory(programs)
gaugeway_pytest(test_baremetal.py baremetal)
