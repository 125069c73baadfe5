gaugeway_test(notify SOURCES settings_test.cpp state_board_test.cpp webhook_test.cpp
  LIBRARIES gaugeway::config gaugeway::notify)
