gaugeway_library(analytics SOURCES battery.cpp PUBLIC gaugeway::protocol)
target_include_directories(gaugeway_analytics PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
