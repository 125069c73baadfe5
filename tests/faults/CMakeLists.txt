add_subdirectory(simulation)
add_subdirectory(disk)
add_subdirectory(field)
add_subdirectory(limits)
