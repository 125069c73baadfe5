gaugeway_test(radio SOURCES cadence_test.cpp fake_bluez.cpp fake_history.cpp packets_test.cpp
  recovery_test.cpp selection_test.cpp visits_test.cpp
  LIBRARIES gaugeway::radio)
