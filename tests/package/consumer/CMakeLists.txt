# Another project that uses the libraries: fetched from GIT_URL if that is set, else installed.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES ${LANGUAGES})

if(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(gaugeway GIT_REPOSITORY ${GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(gaugeway)
else()
  find_package(gaugeway ${WANTED} REQUIRED)
endif()

add_executable(firmware ${EXAMPLES}/minimal.c)
target_link_libraries(firmware PRIVATE gaugeway::gauge gaugeway::profiles gaugeway::drivers gaugeway::monitor)
install(TARGETS firmware)

if(CXX IN_LIST LANGUAGES)
  add_executable(host host.cpp)
  target_link_libraries(host PRIVATE gaugeway::analytics gaugeway::protocol)
endif()
