gaugeway_library(profile
  SOURCES circuit_fit.cpp columns.cpp fit.cpp lab_files.cpp least_squares.cpp writers.cpp
  PUBLIC gaugeway::base gaugeway::protocol
  PRIVATE gaugeway::config gaugeway::text Eigen3::Eigen)
