#pragma once

#include "gaugeway/drivers/temperature.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A die sensor behind an SDK's driver, which gives degrees. Fill in `read` and `context`. */
typedef struct gw_sdk_die {
  bool (*read)(void* context, int32_t* centi_c);
  void* context;

  /* Private. */
  int32_t bias_centi_c;
  gw_die_sensor sensor;
} gw_sdk_die;

/* The result lives in `die`. */
const gw_die_sensor* gw_sdk_die_init(gw_sdk_die* die, int16_t offset_centi_c);

/* For a driver that converts as if the ADC's reference were always `assumed_mv`, as Zephyr's does
 * on an STM32, where a rail that is 10% low then reads 30 °C too warm. `code` at `centi_c` are the
 * factory's points. Returns false, and changes nothing, unless both rise. */
bool gw_sdk_die_follow_rail(gw_sdk_die* die, const uint16_t code[2], const int16_t centi_c[2],
                            uint16_t assumed_mv, const gw_voltage* rail);

#ifdef __cplusplus
}
#endif
