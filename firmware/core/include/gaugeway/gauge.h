#pragma once

/* The fuel gauge. It uses no heap, no floating point and no globals, and does no I/O: time and
 * readings are passed in. Calls on one gauge must not overlap. Positive current is discharge. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "gaugeway/protocol/profile.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GW_MAX_CAPACITY_MAH 2000000
#define GW_MAX_FILTER_WINDOW 16
#define GW_MAX_PACKET_SIZE 34

/* Optional parts, which gauge_parts.h defines. */
typedef struct gw_estimator gw_estimator;
typedef struct gw_counter gw_counter;

typedef enum gw_filter { GW_FILTER_MEDIAN, GW_FILTER_AVERAGE } gw_filter;

/* Zero means the default. Voltages are those of one cell; capacity and currents are the pack's.
 * C is the rated capacity per hour. */
typedef struct gw_config {
  const gw_profile* profile; /* Required. */
  uint32_t capacity_mah;     /* The rating. Default: the profile's; a generic one has none. */
  uint8_t series_cells;      /* 1 */
  uint8_t filter;            /* A gw_filter, for the voltage. */
  uint8_t filter_window;     /* 5 samples; 1 switches the filter off. */
  uint8_t learning_pct;      /* 50: the weight of a capacity measured from full to empty. */

  uint16_t full_mv; /* These four default to the profile's. */
  uint16_t empty_mv;
  uint16_t critical_mv;
  uint16_t critical_clear_mv;
  uint32_t full_current_ua;  /* Full needs less than this: 50 mA, held within C/50 to C/5. */
  uint32_t empty_current_ua; /* A heavier load is a sag: C/2; lead-acid C/10; CR2032 C/200. */
  uint32_t anchor_hold_ms;   /* Full or empty must last 10 s; lead-acid 180 s. 1 is at once. */
  int16_t cold_centi_c; /* 10 °C. Below it the voltage marks neither empty nor a rest point. */
  bool ignore_charges;  /* Learn capacity from discharges only. Lead-acid always does. */

  uint16_t rest_s;         /* A rest point takes 30 min; lead-acid 4 h. */
  uint16_t max_gap_s;      /* 600. A longer interval between updates is not counted. */
  uint16_t average_s;      /* 60: the time constant of the average current. */
  uint16_t idle_s;         /* 30 */
  uint16_t sleep_s;        /* 120 */
  uint32_t max_current_ua; /* 100 C. A reading beyond it has failed. */

  /* Each state belongs to one gauge, and must outlive it. */
  const gw_estimator* estimator;
  void* estimator_state;
  const gw_counter* counter;
  void* counter_state;
} gw_config;

typedef enum gw_config_error {
  GW_CONFIG_OK,
  GW_CONFIG_NO_PROFILE,
  GW_CONFIG_BAD_PROFILE,
  GW_CONFIG_BAD_CAPACITY,
  GW_CONFIG_BAD_FILTER,
  GW_CONFIG_BAD_LEARNING,
  GW_CONFIG_BAD_ANCHORS,
  GW_CONFIG_BAD_CRITICAL,
  GW_CONFIG_BAD_TIMES,
  GW_CONFIG_BAD_ESTIMATOR,
  GW_CONFIG_BAD_COUNTER
} gw_config_error;

/* Bits of gw_reading.valid, and the lowest bits of gw_gauge_flags(). */
#define GW_HAS_VOLTAGE 0x01U
#define GW_HAS_CURRENT 0x02U
#define GW_HAS_TEMPERATURE 0x04U

typedef enum gw_charger {
  GW_CHARGER_UNKNOWN, /* There is no status signal, or it has failed. */
  GW_CHARGER_OFF,
  GW_CHARGER_CHARGING,
  GW_CHARGER_FINISHED
} gw_charger;

typedef struct gw_reading {
  uint8_t valid;      /* GW_HAS_ bits. The gauge also drops a value that no battery could give. */
  int32_t voltage_mv; /* Of the whole pack. */
  int32_t current_ua;
  int32_t temperature_centi_c;
  uint8_t charger; /* A gw_charger. */
  bool active;     /* The application has been busy since the last update. */
} gw_reading;

typedef enum gw_mode { GW_MODE_NONE, GW_MODE_TABLE, GW_MODE_COULOMB, GW_MODE_MODEL } gw_mode;

/* The packet's values. */
typedef enum gw_power_state {
  GW_POWER_UNKNOWN,
  GW_POWER_ACTIVE,
  GW_POWER_IDLE,
  GW_POWER_SLEEP,
  GW_POWER_CRITICAL,
  GW_POWER_CHARGING,
  GW_POWER_DISCHARGING,
  GW_POWER_CHARGED
} gw_power_state;

/* What happened in the last update. */
#define GW_EVENT_FULL 0x08U
#define GW_EVENT_EMPTY 0x10U
#define GW_EVENT_REST 0x20U     /* A confident rest point. */
#define GW_EVENT_LEARNED 0x40U  /* A measured capacity was taken in... */
#define GW_EVENT_REJECTED 0x80U /* ...or lay outside 30 to 120% of the rating. */
#define GW_EVENT_GAP 0x100U     /* The interval was too long to count. */
/* What lasts. */
#define GW_FLAG_LEARNED 0x10000U  /* The capacity has been measured, and is not just the rating. */
#define GW_FLAG_ANCHORED 0x20000U /* The count runs unbroken from an anchor or a rest point. */

/* What outlives a reboot: see gw_gauge_export(). */
typedef struct gw_saved {
  int64_t since_full_uah;      /* Net discharge since the last full anchor. */
  int64_t since_reference_uah; /* Net discharge since the point that learning measures from... */
  uint32_t rated_mah;
  uint32_t remaining_uah;
  uint32_t capacity_uah;
  uint32_t charge_cycles;
  uint32_t equivalent_centi_cycles;
  uint32_t cycle_remainder_uah;
  uint16_t reference_centi_pct; /* ...and the state of charge there. */
  uint8_t series_cells;
  uint8_t chemistry;
  uint8_t marks; /* The gauge's own bits. */
} gw_saved;

/* The caller owns it; its members are private. */
typedef struct gw_gauge {
  const gw_config* config;
  uint16_t flags;
  uint8_t notes;
  uint8_t mode;
  uint8_t power_state;
  uint8_t start;
  uint8_t window_size;
  uint8_t charger;
  int16_t temperature_centi_c;
  uint16_t soc_centi_pct;
  uint16_t uncertainty_centi_pct;
  uint16_t low_mark_centi_pct;
  uint16_t slew_remainder_ms;
  uint16_t uncounted_ms;
  gw_saved saved;
  int64_t average_ua_ms;
  uint32_t now_ms;
  uint32_t voltage_mv;
  int32_t current_ua;
  int32_t count_remainder;
  uint32_t idle_ms;
  uint32_t rest_ms;
  uint32_t hold_ms;
  uint16_t window[GW_MAX_FILTER_WINDOW];
} gw_gauge;

/* `config`, and all that it points to, must outlive the gauge unchanged. A gauge whose
 * configuration was refused ignores updates and reports everything as unknown. */
gw_config_error gw_gauge_init(gw_gauge* gauge, const gw_config* config);

/* The cause and the remedy, in English. */
const char* gw_config_error_text(gw_config_error error);

/* `now_ms` is the uptime, and may wrap. */
void gw_gauge_update(gw_gauge* gauge, uint32_t now_ms, const gw_reading* reading);

gw_mode gw_gauge_mode(const gw_gauge* gauge);
gw_power_state gw_gauge_power_state(const gw_gauge* gauge);
/* GW_HAS_ bits for the readings that the last update used, GW_EVENT_ bits and GW_FLAG_ bits. */
uint32_t gw_gauge_flags(const gw_gauge* gauge);

/* Each of these returns false, and writes nothing, while its value is unknown. */
bool gw_gauge_soc(const gw_gauge* gauge, uint16_t* centi_pct); /* Of the learned capacity. */
bool gw_gauge_uncertainty(const gw_gauge* gauge, uint16_t* centi_pct); /* One sigma; model only. */
bool gw_gauge_remaining(const gw_gauge* gauge, uint32_t* uah);
bool gw_gauge_capacity(const gw_gauge* gauge, uint32_t* uah);     /* Learned. */
bool gw_gauge_health(const gw_gauge* gauge, uint16_t* centi_pct); /* Learned over rated. */
bool gw_gauge_voltage(const gw_gauge* gauge, int32_t* mv);        /* Filtered. */
bool gw_gauge_temperature(const gw_gauge* gauge, int32_t* centi_c);
bool gw_gauge_current(const gw_gauge* gauge, int32_t* ua);
bool gw_gauge_average_current(const gw_gauge* gauge, int32_t* ua);
bool gw_gauge_time_to_empty(const gw_gauge* gauge, uint32_t* seconds); /* While discharging. */
bool gw_gauge_time_to_full(const gw_gauge* gauge, uint32_t* seconds);  /* While charging. */

/* Charges that began at 90% or less and reached full. */
uint32_t gw_gauge_charge_cycles(const gw_gauge* gauge);
/* All discharge over the rated capacity, in hundredths. */
uint32_t gw_gauge_equivalent_centi_cycles(const gw_gauge* gauge);

/* Writes the telemetry packet of `version`, 1 to 4, and returns its size. Returns 0 for another
 * version, too small a buffer, or before the first update. */
size_t gw_gauge_packet(const gw_gauge* gauge, uint8_t version, uint8_t* out, size_t capacity);

typedef enum gw_import_result {
  GW_IMPORT_OK,
  GW_IMPORT_OTHER_BATTERY, /* The rating, series count or chemistry has changed. */
  GW_IMPORT_INVALID,
  GW_IMPORT_WRONG_TIME /* Import after a successful init and before the first update. */
} gw_import_result;

/* gw_saved is no storage format: its padding and byte order are the compiler's. */
void gw_gauge_export(const gw_gauge* gauge, gw_saved* saved);
/* Changes nothing unless it returns GW_IMPORT_OK. */
gw_import_result gw_gauge_import(gw_gauge* gauge, const gw_saved* saved);

#ifdef __cplusplus
}
#endif
