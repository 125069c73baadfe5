# The component builds the gauge from the checkout around it.
get_filename_component(root "${CMAKE_CURRENT_LIST_DIR}/../../../.." ABSOLUTE)
set(folders protocol firmware/core firmware/drivers firmware/profiles firmware/ports/esp-idf/logic)
list(TRANSFORM folders PREPEND "${root}/")
list(TRANSFORM folders APPEND /include OUTPUT_VARIABLE includes)

idf_component_register(SRC_DIRS . ${folders}
                       INCLUDE_DIRS include ${includes}
                       PRIV_REQUIRES esp_adc esp_timer)
target_compile_options(${COMPONENT_LIB} PRIVATE -Wno-missing-field-initializers)
