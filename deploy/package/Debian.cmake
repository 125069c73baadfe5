# The settings of `cpack -G DEB`.

set(GAUGEWAY_MAINTAINER "The Gaugeway contributors <maintainers@gaugeway.invalid>" CACHE STRING
    "The package's Maintainer field. Give your own if you hand the package to others.")

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
# With Ninja, cpack itself would pack whatever was built last.
file(CONFIGURE OUTPUT build-contents.cmake @ONLY CONTENT [[
execute_process(COMMAND "@CMAKE_COMMAND@" --build "@PROJECT_BINARY_DIR@" --target package-contents
                COMMAND_ERROR_IS_FATAL ANY)
]])
set(CPACK_INSTALL_SCRIPTS ${CMAKE_CURRENT_BINARY_DIR}/build-contents.cmake)
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} gaugeway programs / ${PROJECT_BINARY_DIR} gaugeway debian /)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_SOURCE_DIR}/modes.cmake)
set(CPACK_STRIP_FILES ON)

set(CPACK_PACKAGE_CONTACT ${GAUGEWAY_MAINTAINER})
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "battery monitoring over Bluetooth LE")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION [[
Gaugeway follows battery monitors over Bluetooth LE and keeps every sample.
It measures cycles, health and remaining life, raises alarms, and says which
battery to replace and when.

The service has a web page of its own, and can write to InfluxDB, an MQTT
broker and a webhook. A simulator lets you try it with no hardware.]])
set(CPACK_DEBIAN_PACKAGE_SECTION electronics)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)

set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# dbus-daemon is the demo's private bus, and libjs-dygraphs draws the page's charts.
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "bluez, ca-certificates, dbus-daemon, libjs-dygraphs, systemd | systemd-standalone-sysusers | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "mosquitto, sqlite3")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/debian/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

if(CMAKE_CROSSCOMPILING)
  execute_process(COMMAND dpkg-architecture --host-type ${CMAKE_LIBRARY_ARCHITECTURE} --query DEB_HOST_ARCH
                  OUTPUT_VARIABLE CPACK_DEBIAN_PACKAGE_ARCHITECTURE OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()

include(CPack)
