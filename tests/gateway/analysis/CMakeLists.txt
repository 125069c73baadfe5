gaugeway_test(analysis SOURCES device_analysis_test.cpp standing_test.cpp LIBRARIES gaugeway::analysis)
