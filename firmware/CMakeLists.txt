add_subdirectory(core)
add_subdirectory(drivers)
add_subdirectory(profiles)
add_subdirectory(monitor)
