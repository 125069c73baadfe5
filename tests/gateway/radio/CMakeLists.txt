gaugeway_test(radio SOURCES fake_bluez.cpp packets_test.cpp recovery_test.cpp selection_test.cpp
  LIBRARIES gaugeway::radio)
