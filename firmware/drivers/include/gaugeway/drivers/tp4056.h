#pragma once

#include "gaugeway/drivers/sensor.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef uint8_t gw_tp4056_state;
enum {
  GW_TP4056_OFF = 0, /* No input power, or the cell is too hot or too cold to charge. */
  GW_TP4056_CHARGING = 1,
  GW_TP4056_FINISHED = 2,
  GW_TP4056_NO_CELL = 3
};

/* Fill in the settings and leave the rest 0. */
typedef struct gw_tp4056 {
  /* Reads both pins, or returns false. They are open drain and need pull-ups. */
  bool (*read)(void* context, bool* chrg_low, bool* stdby_low);
  void* context;
  uint16_t debounce_ms; /* At most 2,000; 0 means 250. */

  /* Private. */
  bool started;
  bool known;
  bool stdby_seen;
  uint8_t pins;
  uint8_t pulses;
  gw_tp4056_state state;
  uint32_t changed_ms;
  uint32_t pulse_ms;
} gw_tp4056;

/* Call it with each sample, and on each edge of CHRG too: pulses that fall between two calls look
 * like a finished charge. Gives GW_SENSOR_NOT_READY until the pins have first settled. */
gw_sensor_status gw_tp4056_read(gw_tp4056* charger, uint32_t now_ms, gw_tp4056_state* state);

#ifdef __cplusplus
}
#endif
