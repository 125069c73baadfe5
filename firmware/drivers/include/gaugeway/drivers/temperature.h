#pragma once

/* Both sensors report from -55 to 150 °C. Their structures hold settings only and may be const. */

#include "gaugeway/drivers/voltage.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A sensor on the chip, linear through two points. An nRF52 counts quarter degrees: {0, 4} at
 * {0, 100}. An STM32L476 has {TS_CAL1, TS_CAL2} at {3000, 11000}, taken at 3,000 mV. */
typedef struct gw_die_sensor {
  /* Makes one measurement, or returns false. */
  bool (*read)(void* context, int32_t* value);
  void* context;
  int32_t point_value[2];
  int16_t point_centi_c[2];
  int16_t offset_centi_c;   /* Added last; negative to take out self-heating. */
  uint16_t calibration_mv;  /* The rail at which the points were taken... */
  const gw_voltage* supply; /* ...and today's, if values are relative to it. Otherwise NULL. */
} gw_die_sensor;

gw_sensor_status gw_die_sensor_read(const gw_die_sensor* sensor, int32_t* temperature_centi_c);

/* A thermistor and a fixed resistor in series, with the ADC at their junction. */
typedef struct gw_ntc {
  gw_adc adc;
  uint32_t nominal_ohm; /* At 25 °C. */
  uint32_t series_ohm;
  uint16_t beta_k;    /* 1,000 to 10,000. */
  uint16_t supply_mv; /* Across both; 0 if that is the ADC's full scale. */
  bool high_side;     /* The thermistor is on the supply's side, not on ground's. */
} gw_ntc;

/* Colder than the range is GW_SENSOR_OPEN, and hotter is GW_SENSOR_SHORTED. */
gw_sensor_status gw_ntc_read(const gw_ntc* ntc, int32_t* temperature_centi_c);

#ifdef __cplusplus
}
#endif
