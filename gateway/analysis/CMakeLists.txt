gaugeway_library(analysis
  SOURCES anomaly_findings.cpp device_analysis.cpp findings.cpp life_findings.cpp
          outliers.cpp standing.cpp totals_findings.cpp
  PUBLIC gaugeway::base)
