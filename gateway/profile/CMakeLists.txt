gaugeway_library(profile
  SOURCES circuit_fit.cpp columns.cpp fit.cpp lab_files.cpp least_squares.cpp writers.cpp
  PUBLIC gaugeway::base gaugeway::protocol
  PRIVATE gaugeway::config gaugeway::text Eigen3::Eigen)
# Unoptimised, fmt's header leaves GCC claiming to optimise, and Eigen's intrinsics then do not compile.
set_source_files_properties(least_squares.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
