gaugeway_library(protocol SOURCES device.cpp history.cpp packet.cpp)
target_include_directories(gaugeway_protocol PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
# Firmware links this too: it gets no C++ library, so neither does the host build.
target_compile_options(gaugeway_protocol PRIVATE -nostdinc++ -fno-exceptions -fno-rtti)
