gaugeway_library(analysis SOURCES device_analysis.cpp findings.cpp PUBLIC gaugeway::base)
