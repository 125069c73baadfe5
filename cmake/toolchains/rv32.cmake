set(CMAKE_SYSTEM_PROCESSOR rv32)
set(prefix riscv64-unknown-elf-)
set(machine "-march=rv32imac -mabi=ilp32")
include(${CMAKE_CURRENT_LIST_DIR}/baremetal.cmake)
