gaugeway_test(simulation LABEL faults SOURCES simulation_test.cpp
  LIBRARIES gaugeway::pipeline gaugeway::notify gaugeway::faulty_disk)
