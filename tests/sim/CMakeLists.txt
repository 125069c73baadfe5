gaugeway_test(sim SOURCES controller_test.cpp device_test.cpp history_test.cpp
  LIBRARIES gaugeway::sim PkgConfig::zlib)
gaugeway_pytest(test_sim_program.py system)
gaugeway_pytest(test_sim_stand_in.py system)
gaugeway_pytest(test_sim_backlog.py system)
gaugeway_pytest(test_sim_guest.py guest TIMEOUT 600)
