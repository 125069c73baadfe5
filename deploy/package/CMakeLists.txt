# What goes with the two programs when they are installed, and the Debian package.

# It has the objects of gaugeway, and so the same tables of verbs and settings.
add_executable(gaugeway-describe EXCLUDE_FROM_ALL manuals/describe.cpp
  "$<FILTER:$<TARGET_OBJECTS:gaugeway>,EXCLUDE,/main\\.cpp\\.o$>")
get_target_property(libraries gaugeway LINK_LIBRARIES)
target_link_libraries(gaugeway-describe PRIVATE ${libraries})
target_precompile_headers(gaugeway-describe REUSE_FROM precompiled)
set_target_properties(gaugeway-describe PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_dependencies(gaugeway-describe gaugeway)

set(made ${CMAKE_CURRENT_BINARY_DIR}/made)
set(unit ${PROJECT_SOURCE_DIR}/systemd/gaugeway.service)
set(generator completion.py configuration.py generate.py model.py pages.py
              gaugeway.1.in gaugeway-sim.1.in gaugeway.toml.5.in)
list(TRANSFORM generator PREPEND manuals/)
add_custom_command(OUTPUT ${made}/gaugeway.toml
  COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/manuals/generate.py ${made} $<TARGET_FILE:gaugeway-describe>
          $<TARGET_FILE:gaugeway-sim> ${CMAKE_CROSSCOMPILING_EMULATOR}
  DEPENDS gaugeway-describe gaugeway-sim ${generator} ${unit} debian/changelog
  COMMENT "Writing the man pages, the completion and the configuration" VERBATIM)
add_custom_target(package-contents ALL DEPENDS ${made}/gaugeway.toml)

target_link_options(gaugeway PRIVATE LINKER:-z,relro,-z,now)
target_link_options(gaugeway-sim PRIVATE LINKER:-z,relro,-z,now)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME programs)
set(share ${CMAKE_INSTALL_DATADIR})
set(doc ${share}/doc/gaugeway)
install(TARGETS gaugeway gaugeway-sim)
install(DIRECTORY ${made}/man/ TYPE MAN)
install(DIRECTORY ${made}/bash/ DESTINATION ${share}/bash-completion/completions)
install(DIRECTORY ${made}/fish/ DESTINATION ${share}/fish/vendor_completions.d)
install(DIRECTORY ${made}/zsh/ DESTINATION ${share}/zsh/vendor-completions)
install(FILES ${made}/gaugeway.toml DESTINATION ${doc}/examples)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${doc})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${doc})

# By name, since a clone may have secrets beside them.
install(FILES ../compose.yaml DESTINATION ${share}/gaugeway)
install(PROGRAMS ../make-secrets.sh DESTINATION ${share}/gaugeway)
install(PROGRAMS ../influxdb/first-start.sh ../influxdb/new-token.sh DESTINATION ${share}/gaugeway/influxdb)
install(DIRECTORY ../grafana/dashboards ../grafana/provisioning DESTINATION ${share}/gaugeway/grafana)

# These belong at fixed places, whatever the prefix, so only the package has them.
set(debian COMPONENT debian EXCLUDE_FROM_ALL)
install(FILES ${made}/gaugeway.toml DESTINATION /etc/gaugeway ${debian})
install(DIRECTORY DESTINATION /etc/gaugeway/credentials ${debian})
install(FILES ${unit} DESTINATION lib/systemd/system ${debian})
install(FILES ${PROJECT_SOURCE_DIR}/systemd/gaugeway.sysusers DESTINATION lib/sysusers.d RENAME gaugeway.conf ${debian})
install(FILES debian/lintian-overrides DESTINATION ${share}/lintian/overrides RENAME gaugeway ${debian})
install(FILES debian/copyright ${made}/changelog.gz DESTINATION ${doc} ${debian})

if(PROJECT_IS_TOP_LEVEL)
  include(Debian.cmake)
endif()
