#pragma once

/* One LiPo cell behind a divider, measured only when it is asked about. Calls must not overlap. */

#include "gaugeway/drivers/voltage.h"
#include "gaugeway/gauge.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GW_LAZY_SAMPLES 8
#define GW_LAZY_CACHE_MS 30000

typedef struct gw_battery_level {
  int32_t voltage_mv; /* Only with `has_battery`. */
  uint8_t percent;
  bool has_battery;
} gw_battery_level;

/* The caller owns it; its members are private. */
typedef struct gw_lazy_battery {
  gw_gauge gauge;
  gw_voltage voltage;
  uint64_t measured_ms;
  gw_battery_level level;
  bool measured;
} gw_lazy_battery;

/* Neither measures. `adc->samples` is ignored; a 1:1 divider has a `ratio_x100` of 200. */
void gw_lazy_battery_init(gw_lazy_battery* battery, const gw_adc* adc, uint32_t ratio_x100);
void gw_lazy_battery_init_absent(gw_lazy_battery* battery);

/* Measures, unless it has within 30 s. A failure is not cached, and writes nothing. A voltage that
 * no cell could have is GW_SENSOR_OUT_OF_RANGE. With no battery the level is 100%. */
gw_sensor_status gw_lazy_battery_level(gw_lazy_battery* battery, uint64_t now_ms,
                                       gw_battery_level* level);

#ifdef __cplusplus
}
#endif
