#pragma once

#include <stddef.h>

#include "gaugeway/drivers/sensor.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GW_MAX_CURRENT_SOURCES 8

typedef struct gw_current_source {
  /* gw_ina_current, gw_supplied_current_read or the application's own. */
  gw_sensor_status (*read)(void* context, uint32_t now_ms, int32_t* current_ua);
  void* context;
  int32_t offset_ua; /* What `read` gives when no current flows. */
  uint8_t priority;  /* The lowest number wins; among equals, the first. */
  bool inverted;     /* `read` gives charging as positive. */
} gw_current_source;

typedef struct gw_current_reading {
  int32_t current_ua; /* Positive is discharge. */
  uint8_t source;     /* The index of the one that was used. */
  uint8_t failed;     /* Bit i is set if source i gave nothing. */
} gw_current_reading;

/* Reads every source, so that a spare is ready and its failure is seen before it is needed, and
 * takes the best that works. If none does, returns the status of the preferred one. */
gw_sensor_status gw_current_read(const gw_current_source* sources, size_t count, uint32_t now_ms,
                                 gw_current_reading* reading);

/* A current that the application gets elsewhere. Set `expiry_ms` and leave the rest 0. */
typedef struct gw_supplied_current {
  uint32_t expiry_ms; /* A value is good for this long: 1 ms to 24 days. */

  /* Private. */
  int32_t current_ua;
  uint32_t set_ms;
  uint8_t state;
} gw_supplied_current;

void gw_supplied_current_set(gw_supplied_current* supplied, uint32_t now_ms, int32_t current_ua);

/* A gw_current_source's `read`, with a gw_supplied_current as its context. */
gw_sensor_status gw_supplied_current_read(void* supplied, uint32_t now_ms, int32_t* current_ua);

#ifdef __cplusplus
}
#endif
