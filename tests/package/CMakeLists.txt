# Nothing here depends on how the programs were compiled, so one preset runs it.
if(GAUGEWAY_INSTALL AND CMAKE_BUILD_TYPE STREQUAL Release)
  gaugeway_pytest(test_debian.py package)
  gaugeway_pytest(test_launcher.py package)
  gaugeway_pytest(test_libraries.py package)
  gaugeway_pytest(test_manuals.py package)
endif()

# The tests build it in a project of their own. Here it is for the linter.
add_library(package_consumer OBJECT EXCLUDE_FROM_ALL consumer/host.cpp)
target_link_libraries(package_consumer PRIVATE gaugeway::analytics)
