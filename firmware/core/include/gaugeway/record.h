#pragma once

/* Keeps a gauge, and its bank if it has one, in flash. Calls must not overlap the gauge's. */

#include "gaugeway/bank.h"
#include "gaugeway/flash.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum gw_record_status {
  /* From gw_record_open(). After each of these five, saving works. */
  GW_RECORD_RESTORED,
  GW_RECORD_BLANK,
  GW_RECORD_OTHER_BATTERY, /* Discarded: the rating, series count or chemistry has changed. */
  GW_RECORD_NEWER_FORMAT,
  GW_RECORD_INVALID, /* Discarded: its checksum is right, but its values are impossible. */
  /* From gw_record_update() and gw_record_flush(). */
  GW_RECORD_SAVED,
  GW_RECORD_UNCHANGED,
  GW_RECORD_WAITING, /* A save is not due, or the wear budget does not allow it yet. */
  /* Failures. After one from gw_record_open(), every save gives GW_RECORD_NOT_OPEN. */
  GW_RECORD_FLASH_FAILED,
  GW_RECORD_BAD_FLASH,
  GW_RECORD_WRONG_TIME,
  GW_RECORD_NOT_OPEN
} gw_record_status;

/* Kept for the application, which gives it to its drivers. */
typedef struct gw_calibration {
  uint32_t voltage_gain_ppm;
  int32_t current_offset_ua;
  int16_t voltage_offset_mv;
} gw_calibration;

typedef struct gw_record {
  /* Restored by gw_record_open(), or else 0. Change it at any time to have it saved. */
  gw_calibration calibration;

  /* Private. */
  gw_flash_log log;
  const gw_gauge* gauge;
  const gw_bank* bank;
  uint32_t now_ms;
  uint32_t saved_crc;
  uint32_t saved_urgent_crc;
  bool timed;
} gw_record;

/* Call it after gw_gauge_init() and before the first update. It writes nothing. `bank` may be NULL.
 * All three must outlive the record. */
gw_record_status gw_record_open(gw_record* record, const gw_flash* flash, gw_gauge* gauge,
                                gw_bank* bank);

/* Call it after each update. It saves if that is due, and may then block for a page's erase.
 * `now_ms` is the uptime, and may wrap. */
gw_record_status gw_record_update(gw_record* record, uint32_t now_ms);

/* Saves any change now, as before a shutdown. It gives GW_RECORD_WAITING within 60 s of the last
 * save, or if the uptime has not yet paid for another. */
gw_record_status gw_record_flush(gw_record* record, uint32_t now_ms);

/* The time between routine saves on this flash; 0 if the record is not open. */
uint32_t gw_record_interval_ms(const gw_record* record);

/* The meaning, and for a failure the remedy, in English. */
const char* gw_record_status_text(gw_record_status status);

#ifdef __cplusplus
}
#endif
