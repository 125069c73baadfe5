# Installs the libraries for find_package(gaugeway), as the component "libraries".

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

foreach(name protocol gauge drivers profiles monitor analytics)
  if(NOT TARGET gaugeway_${name})
    continue()
  endif()
  set_target_properties(gaugeway_${name} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS gaugeway_${name} EXPORT gaugeway ARCHIVE COMPONENT libraries
          INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  get_target_property(folder gaugeway_${name} SOURCE_DIR)
  install(DIRECTORY ${folder}/include/ TYPE INCLUDE COMPONENT libraries)
endforeach()

set(destination ${CMAKE_INSTALL_LIBDIR}/cmake/gaugeway)
install(EXPORT gaugeway NAMESPACE gaugeway:: FILE gaugeway-targets.cmake DESTINATION ${destination}
        COMPONENT libraries)
# Every release keeps the functions of the earlier ones.
write_basic_package_version_file(${PROJECT_BINARY_DIR}/gaugeway-config-version.cmake
                                 COMPATIBILITY AnyNewerVersion)
install(FILES cmake/gaugeway-config.cmake ${PROJECT_BINARY_DIR}/gaugeway-config-version.cmake
        DESTINATION ${destination} COMPONENT libraries)
