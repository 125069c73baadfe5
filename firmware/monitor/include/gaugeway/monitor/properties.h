#pragma once

/* A gauge's values in the units of Zephyr's fuel_gauge API and of the Battery Service. */

#include "gaugeway/gauge.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Each is rounded to the nearest. */
typedef enum gw_property {
  GW_PROPERTY_VOLTAGE_UV,
  GW_PROPERTY_CURRENT_UA, /* Negative is discharge, here and in the average. */
  GW_PROPERTY_AVERAGE_CURRENT_UA,
  GW_PROPERTY_TEMPERATURE_DECI_K,
  GW_PROPERTY_RELATIVE_SOC_PCT, /* Of the learned capacity. */
  GW_PROPERTY_ABSOLUTE_SOC_PCT, /* Of the rating; at most 100. */
  GW_PROPERTY_REMAINING_UAH,
  GW_PROPERTY_FULL_UAH,
  GW_PROPERTY_DESIGN_MAH, /* In 16 bits. */
  GW_PROPERTY_TO_EMPTY_MIN,
  GW_PROPERTY_TO_FULL_MIN,
  GW_PROPERTY_CENTI_CYCLES,     /* Equivalent full cycles... */
  GW_PROPERTY_WHOLE_CYCLES,     /* ...rounded down. */
  GW_PROPERTY_HEALTH_CENTI_PCT, /* Unknown until a capacity has been learned. */
  GW_PROPERTY_HEALTH_PCT,       /* At most 100. */
  GW_PROPERTY_COUNT
} gw_property;

typedef enum gw_property_status {
  GW_PROPERTY_OK,
  GW_PROPERTY_UNKNOWN,
  GW_PROPERTY_TOO_LARGE /* For the API's type, as the rating of a bank is. */
} gw_property_status;

typedef struct gw_property_value {
  int64_t value;
  int64_t native;          /* What the gauge gave... */
  const char* native_unit; /* ...and in what. */
} gw_property_value;

/* Writes nothing while the value is unknown. */
gw_property_status gw_property_get(const gw_gauge* gauge, gw_property property,
                                   gw_property_value* out);

#ifdef __cplusplus
}
#endif
