#pragma once

/* For those who write an optional part of the gauge. A part is a const table of functions, linked
 * only if a configuration names it. Every function is required, and gets the state that the
 * configuration names beside the table. */

#include "gaugeway/gauge.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum gw_start {
  /* The estimator has not run since init. */
  GW_START_BLANK,    /* The state of charge is the table's guess, perhaps under load. */
  GW_START_RESTORED, /* It is an imported count. */
  /* Its state is as it left it, but it has missed samples. */
  GW_START_COUNTED, /* The gauge went on counting meanwhile. */
  GW_START_GAP      /* Charge may have moved uncounted. */
} gw_start;

/* Voltage and current are both valid. */
typedef struct gw_sample {
  const gw_profile* profile;
  uint32_t now_ms;             /* The uptime, which may wrap. */
  uint32_t remaining_uah;      /* The count, which goes on from the last estimate. */
  uint32_t interval_ms;        /* Since the last sample, at most max_gap_s. Ignore it in start. */
  int32_t cell_mv;             /* Unfiltered; from a quarter of empty_mv to 1.5 times full_mv. */
  int32_t current_ua;          /* Never INT32_MIN. */
  int32_t previous_current_ua; /* At the beginning of the interval. */
  int32_t temperature_centi_c; /* -100 to 300 °C. With none, the last one known, or 25 °C. */
  uint32_t capacity_uah;       /* Learned: 300 to 2,400,000,000. */
  uint16_t soc_centi_pct;      /* The gauge's own count, this sample included. */
  uint16_t flags;              /* GW_HAS_ and GW_EVENT_ bits: the anchors that fire now. */
} gw_sample;

typedef struct gw_estimate {
  uint16_t soc_centi_pct; /* 0 to 10,000 */
  uint16_t uncertainty_centi_pct;
} gw_estimate;

/* Decides the state of charge while voltage and current are both valid. Each such sample goes to
 * either start or update, and the gauge reports the result as it is. */
struct gw_estimator {
  bool (*init)(void* state, const gw_config* config); /* False refuses the configuration. */
  gw_estimate (*start)(void* state, const gw_sample* sample, gw_start reason);
  gw_estimate (*update)(void* state, const gw_sample* sample);
};

/* Changes how charge is counted. `gauge` is in mid-update: its voltage, temperature and capacity
 * may be read. `interval_ms` is 0 at the first update and after a gap. */
struct gw_counter {
  bool (*init)(void* state, const gw_config* config); /* False refuses the configuration. */
  /* Called first in every update, with implausible readings already dropped from `valid`. Returns
   * the true current (gain, offset), which is ignored without GW_HAS_CURRENT. */
  int32_t (*calibrate)(void* state, const gw_reading* reading, uint32_t interval_ms);
  /* The current to count for a true one (Peukert, efficiency). Called any number of times. */
  int32_t (*weigh)(const void* state, int32_t current_ua);
  /* Called in every update, in place of the gauge's own test and its hold time. The anchor fires
   * when it turns true, and again only after the battery has left full. */
  bool (*is_full)(void* state, const gw_gauge* gauge, uint32_t interval_ms);
  /* Called as the full anchor fires, before the count is reset, if counting has been unbroken
   * since the previous one. `count_uah` was never clamped: with no error it is `capacity_uah`. */
  void (*at_full)(void* state, int64_t count_uah, uint32_t capacity_uah);
};

#ifdef __cplusplus
}
#endif
