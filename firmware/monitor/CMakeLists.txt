gaugeway_library(monitor SOURCES die.cpp line.cpp monitor.cpp properties.cpp
  PUBLIC gaugeway::gauge gaugeway::drivers)
target_include_directories(gaugeway_monitor PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_options(gaugeway_monitor PRIVATE -nostdinc++ -fno-exceptions -fno-rtti -ffunction-sections -fdata-sections)
