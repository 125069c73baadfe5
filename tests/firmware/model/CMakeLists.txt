gaugeway_test(model SOURCES model_test.cpp LIBRARIES gaugeway::gauge gaugeway::profiles)
gaugeway_pytest(test_accuracy.py accuracy)
