#pragma once

/* The sampling step of an application: from the drivers to the gauge. It does not wait, and calls
 * on one monitor must not overlap. */

#include "gaugeway/drivers/current.h"
#include "gaugeway/drivers/temperature.h"
#include "gaugeway/drivers/tp4056.h"
#include "gaugeway/record.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The sensors, in the order of gw_monitor.status. */
enum {
  GW_MONITOR_VOLTAGE,
  GW_MONITOR_NTC,
  GW_MONITOR_DIE,
  GW_MONITOR_CHARGER,
  GW_MONITOR_CURRENT, /* The first source; the others follow. */
  GW_MONITOR_SENSORS = GW_MONITOR_CURRENT + GW_MAX_CURRENT_SOURCES
};

/* Leave out what the board lacks. */
typedef struct gw_sensors {
  const gw_voltage* voltage;
  const gw_ntc* ntc;
  const gw_die_sensor* die; /* Used while there is no thermistor that works. */
  gw_tp4056* charger;
  const gw_current_source* currents;
  uint8_t current_count; /* Any beyond GW_MAX_CURRENT_SOURCES are ignored. */
} gw_sensors;

/* Fill in the settings and leave the rest 0. */
typedef struct gw_monitor {
  gw_gauge* gauge;
  gw_sensors sensors;
  /* Or NULL. Each member that is not 0 replaces the voltage's, or the first current source's. */
  const gw_calibration* calibration;
  bool active; /* Set it when the application is busy; each sample clears it. */

  gw_sensor_status status[GW_MONITOR_SENSORS]; /* Each sensor's last, but for NOT_READY. */
} gw_monitor;

/* Reads every sensor and updates the gauge. Returns bit i set if status[i] has changed, so that a
 * fault is reported once, and so is its end. */
uint32_t gw_monitor_sample(gw_monitor* monitor, uint32_t now_ms);

/* Call it on each edge of the charger's pins, and once at the start. */
void gw_monitor_watch_charger(gw_monitor* monitor, uint32_t now_ms);

/* Such as "voltage", for an index of `status`. */
const char* gw_monitor_sensor_name(unsigned sensor);

/* When to sample next, having sampled for `due_ms`. It keeps to the grid, and leaves out the times
 * that have passed or are under half an interval away, so that a stall brings no burst. */
int64_t gw_monitor_next_due(int64_t due_ms, int64_t now_ms, uint32_t interval_ms);

/* A gauge's max_gap_s at which one late sample does not break the count. */
uint16_t gw_monitor_max_gap_s(uint32_t interval_ms);

#ifdef __cplusplus
}
#endif
