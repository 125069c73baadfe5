gaugeway_library(import
  SOURCES capacities.cpp dates.cpp header.cpp import.cpp keyed_lines.cpp layout.cpp placement.cpp
          polarity.cpp sequence.cpp serial.cpp source.cpp study.cpp table_reader.cpp
  PUBLIC gaugeway::pipeline
  PRIVATE gaugeway::text)
