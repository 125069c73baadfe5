#pragma once

#include "gaugeway/drivers/sensor.h"

#ifdef __cplusplus
extern "C" {
#endif

enum {
  /* The ADC measures the rail that the cell feeds: on an nRF52 the VDD input, whose full scale is
   * 3,600 mV at gain 1/6. */
  GW_VOLTAGE_SUPPLY = 0,
  /* The rail is the ADC's reference, and the ADC measures the internal one, as on an STM32L4.
   * `adc.full_scale_mv` is unused. */
  GW_VOLTAGE_REFERENCE = 1,
  /* The ADC measures a divider's tap. */
  GW_VOLTAGE_DIVIDER = 2
};

/* Settings only, so it may be const. */
typedef struct gw_voltage {
  gw_adc adc;
  uint8_t source;
  uint16_t reference_code; /* REFERENCE: the factory's 12-bit reading (VREFINT_CAL)... */
  uint16_t reference_mv;   /* ...and the rail at which it was taken: 3,000 on an STM32L4. */
  uint32_t total_ohm;      /* DIVIDER: both resistors. Only the ratio matters; at most 1,000... */
  uint32_t lower_ohm;      /* ...times the one that the ADC measures across. */
  uint32_t gain_ppm;       /* 500,000 to 2,000,000; 0 means 1,000,000. */
  int16_t offset_mv;       /* Added after the gain. */
} gw_voltage;

/* GW_SENSOR_OUT_OF_RANGE means that a conversion clipped. */
gw_sensor_status gw_voltage_read(const gw_voltage* voltage, int32_t* voltage_mv);

#ifdef __cplusplus
}
#endif
