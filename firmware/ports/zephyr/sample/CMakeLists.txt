cmake_minimum_required(VERSION 3.20)

get_filename_component(gaugeway_root ${CMAKE_CURRENT_LIST_DIR}/../../../.. ABSOLUTE)
list(APPEND EXTRA_ZEPHYR_MODULES ${gaugeway_root})
find_package(Zephyr REQUIRED HINTS $ENV{ZEPHYR_BASE})
project(gaugeway_sample)

target_sources(app PRIVATE src/main.c)
target_sources_ifdef(CONFIG_ADC_EMUL app PRIVATE src/emulated_cell.c)
