# Installs the programs, as the component "programs", and makes the Debian package of them.

install(TARGETS gaugeway gaugeway-sim COMPONENT programs)
install(FILES gaugeway.toml DESTINATION /etc/gaugeway COMPONENT programs)
install(FILES ${PROJECT_SOURCE_DIR}/systemd/gaugeway.service DESTINATION lib/systemd/system COMPONENT programs)
install(FILES ${PROJECT_SOURCE_DIR}/systemd/gaugeway.sysusers DESTINATION lib/sysusers.d RENAME gaugeway.conf
        COMPONENT programs)
install(FILES debian/copyright DESTINATION share/doc/gaugeway COMPONENT programs)
install(DIRECTORY DESTINATION /etc/gaugeway/credentials DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
        COMPONENT programs)

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS ${PROJECT_BINARY_DIR} gaugeway programs /)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Gaugeway contributors <maintainers@gaugeway.invalid>")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "battery monitoring over Bluetooth LE")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "bluez, ca-certificates, dbus-daemon, libjs-dygraphs, systemd | systemd-standalone-sysusers | systemd-sysusers")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/debian/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
