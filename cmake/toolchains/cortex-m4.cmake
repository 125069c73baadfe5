# With software floating point, any use of it shows as a helper in the image.
set(CMAKE_SYSTEM_PROCESSOR cortex-m4)
set(prefix arm-none-eabi-)
set(machine "-mcpu=cortex-m4 -mthumb -mfloat-abi=soft")
include(${CMAKE_CURRENT_LIST_DIR}/baremetal.cmake)
