#pragma once

/* Texas Instruments' INA219 and INA228 shunt monitors. */

#include <stddef.h>

#include "gaugeway/drivers/sensor.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct gw_i2c {
  /* Writes `out_size` bytes to a 7-bit address and then, if `in_size` is not 0, reads that many
   * after a repeated start. It must time out rather than hang. Returns GW_SENSOR_OK,
   * GW_SENSOR_NO_ANSWER if nothing acknowledged, or else GW_SENSOR_BUS_ERROR. */
  gw_sensor_status (*transfer)(void* context, uint8_t address, const uint8_t* out, size_t out_size,
                               uint8_t* in, size_t in_size);
  void* context;
} gw_i2c;

/* Only a chip that the application names is linked. */
typedef struct gw_ina_chip gw_ina_chip;
extern const gw_ina_chip gw_ina219;
extern const gw_ina_chip gw_ina228;

/* Either chip has a reading this long after it is set up, and a new one at least this often. */
#define GW_INA_CONVERSION_MS 200

/* Fill in the settings and leave the rest 0. */
typedef struct gw_ina {
  const gw_ina_chip* chip;
  gw_i2c bus;
  uint32_t shunt_uohm;
  /* Chooses the narrowest range that holds it; 0 for the widest. The product with the shunt must be
   * under 320 mV on an INA219 and 163.84 mV on an INA228. */
  uint32_t max_current_ma;
  uint8_t address; /* 0x40 to 0x4F; 0 means 0x40. */

  /* Private. */
  uint8_t range;
  bool running;
  bool converted;
  uint32_t converted_ms;
} gw_ina;

typedef struct gw_ina_reading {
  int32_t current_ua; /* Positive from IN+ to IN-. */
  int32_t bus_mv;
  int32_t temperature_centi_c; /* Of the die, if `has_temperature`: the INA228's. */
  bool has_temperature;
} gw_ina_reading;

/* Identifies the chip, resets it and starts continuous conversion. */
gw_sensor_status gw_ina_probe(gw_ina* ina, uint32_t now_ms);

/* Probes first if need be, and again when the chip has reset or stopped: after any failure, just
 * keep calling. */
gw_sensor_status gw_ina_read(gw_ina* ina, uint32_t now_ms, gw_ina_reading* reading);

/* Powers the chip down until the next probe or read. */
gw_sensor_status gw_ina_sleep(gw_ina* ina);

/* A gw_current_source's `read`, with a gw_ina as its context. */
gw_sensor_status gw_ina_current(void* ina, uint32_t now_ms, int32_t* current_ua);

#ifdef __cplusplus
}
#endif
