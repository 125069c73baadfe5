gaugeway_library(drivers SOURCES adc.cpp current.cpp ina.cpp ina219.cpp ina228.cpp
  sensor.cpp temperature.cpp tp4056.cpp voltage.cpp)
target_include_directories(gaugeway_drivers PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_options(gaugeway_drivers PRIVATE -nostdinc++ -fno-exceptions -fno-rtti -ffunction-sections -fdata-sections)
