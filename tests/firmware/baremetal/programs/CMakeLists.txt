# Built for the host too: to compare with, and for the linters.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

function(gauge_image name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE gaugeway::gauge gaugeway::profiles)
  if(CMAKE_CROSSCOMPILING)
    # There is no C++ library to link.
    set_target_properties(${name} PROPERTIES LINKER_LANGUAGE C)
  endif()
endfunction()

gauge_image(gauge_replay meter.cpp replay.cpp)
gauge_image(footprint_model footprint.c)
target_compile_definitions(footprint_model PRIVATE WITH_MODEL)
gauge_image(footprint_base footprint.c)
gauge_image(footprint_ram_history backlog.c)
gauge_image(footprint_flash_history backlog.c)
target_compile_definitions(footprint_flash_history PRIVATE WITH_FLASH)

if(CMAKE_CROSSCOMPILING)
  # The memories of QEMU's mps2-an386 and virt machines.
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL cortex-m4)
    set(memory __flash=0 __ram=0x20000000)
  else()
    set(memory __flash=0x80000000 __ram=0x80200000)
  endif()
  list(APPEND memory __flash_size=0x200000 __ram_size=0x200000 __stack_size=0x10000)
  list(TRANSFORM memory PREPEND -Wl,--defsym=)
  target_link_options(gauge_replay PRIVATE --oslib=semihost --crt0=semihost ${memory})
  # Without start-up code and vectors, which an application has anyway.
  target_link_options(footprint_base PRIVATE -nostartfiles -Wl,--entry=main)
  target_link_options(footprint_model PRIVATE -nostartfiles -Wl,--entry=main)
  target_link_options(footprint_ram_history PRIVATE -nostartfiles -Wl,--entry=main)
  target_link_options(footprint_flash_history PRIVATE -nostartfiles -Wl,--entry=main)
endif()
