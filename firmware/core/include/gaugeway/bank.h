#pragma once

/* What a large bank adds to a gauge. gw_gauge_update() drives it, and it drives no hardware. */

#include "gaugeway/gauge.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Zero means the default. Voltages are those of the whole bank. Their defaults are for six
 * lead-acid or four LFP cells and scale with the series count; other chemistries have none. */
typedef struct gw_bank_config {
  uint16_t peukert_milli;        /* 1,050; 1,000 to 1,300. */
  uint8_t charge_efficiency_pct; /* 99; 80 to 100. */

  uint8_t tail_current_pct; /* 2; 1 to 10. Full is less current than this share of the rating... */
  uint32_t charged_mv;  /* ...above this voltage: lead-acid 0.2 V under float, others 0.1 V under
                           bulk... */
  uint16_t full_hold_s; /* ...for this long: 1,000; 60 to 3,600. */

  uint32_t bulk_mv;  /* 13,900. With a charger of its own, give that one's voltages. */
  uint32_t float_mv; /* 13,400 */
  /* Time at bulk_mv before float: 1. If charged_mv is not under float_mv it must be longer than
   * full_hold_s, and defaults to twice that. */
  uint16_t bulk_hold_s;
  uint16_t float_minutes; /* 720 */
  uint16_t rebulk_mv;     /* 500: this far under float_mv, bulk begins again. */

  bool learn_gain;
  bool zero_alternator;
  uint16_t max_alternator_offset_ma; /* 10,000. A larger one means that the field stayed on. */

  uint8_t engine_efficiency_pct;     /* 30; 5 to 100. */
  uint8_t alternator_efficiency_pct; /* 50; 5 to 100. */
  uint16_t fuel_j_per_ml;            /* 36,000; at least 10,000. */
} gw_bank_config;

typedef enum gw_bank_error {
  GW_BANK_OK,
  GW_BANK_BAD_CHEMISTRY,
  GW_BANK_BAD_CAPACITY,
  GW_BANK_BAD_PEUKERT,
  GW_BANK_BAD_EFFICIENCY,
  GW_BANK_BAD_TAIL_CURRENT,
  GW_BANK_BAD_FULL_HOLD,
  GW_BANK_BAD_STAGES,
  GW_BANK_BAD_CHARGED_LEVEL,
  GW_BANK_BAD_FUEL
} gw_bank_error;

typedef enum gw_charge_stage { GW_STAGE_BULK, GW_STAGE_FLOAT } gw_charge_stage;

/* Bits of gw_engine_reading.valid. */
#define GW_ENGINE_HAS_RPM 0x01U
#define GW_ENGINE_HAS_CURRENT 0x02U
#define GW_ENGINE_HAS_TEMPERATURE 0x04U

typedef struct gw_engine_reading {
  uint8_t valid;
  uint16_t rpm;
  int16_t temperature_centi_c; /* Of the alternator's current sensor. Default: the battery's. */
  int32_t alternator_ua;       /* Positive is output. */
} gw_engine_reading;

/* Each only ever grows. */
typedef struct gw_bank_totals {
  uint64_t charged_uwh;
  uint64_t discharged_uwh;
  uint64_t alternator_uwh;
  uint64_t engine_ms;
  uint64_t engine_revolutions;
  uint64_t alternator_ms;
} gw_bank_totals;

#define GW_BANK_MIN_GAIN_PPM 800000
#define GW_BANK_MAX_GAIN_PPM 1200000

/* The caller owns it; its members are private. */
typedef struct gw_bank {
  gw_bank_config settings;
  gw_bank_totals totals;
  uint32_t gain_ppm;
  int32_t alternator_offset_ua;

  uint32_t rated_mah;
  uint32_t interval_ms;
  int32_t voltage_mv;
  gw_engine_reading engine;
  bool has_voltage;
  uint8_t stage;
  uint32_t stage_ms;
  uint32_t full_ms;
  uint32_t since_gain_ms;
  uint64_t refill_ua_ms;
  uint32_t revolution_remainder;
  struct gw_bank_meter {
    uint64_t remainder;
    uint64_t previous_nw;
    bool running;
  } charged, discharged, alternator;
  struct gw_bank_zeroing {
    int64_t sum_ua;
    uint32_t samples;
    uint32_t wait_ms;
    uint32_t elapsed_ms;
    int16_t centi_c;
    bool has_temperature;
    bool active;
  } zeroing;
} gw_bank;

/* Call it before gw_gauge_init(), which fails too if this has. It joins the bank to `gauge_config`,
 * and sets the capacity (300 Ah; 50 to 2,000) and the full voltage there if they are 0. `config` is
 * copied, and may be NULL. `bank` must outlive the gauge. */
gw_bank_error gw_bank_init(gw_bank* bank, const gw_bank_config* config, gw_config* gauge_config);

/* The cause and the remedy, in English. */
const char* gw_bank_error_text(gw_bank_error error);

/* For the next gw_gauge_update() alone: a reading that is not renewed is unknown. */
void gw_bank_set_engine(gw_bank* bank, const gw_engine_reading* reading);

void gw_bank_get_totals(const gw_bank* bank, gw_bank_totals* totals);
/* The fuel that the alternator's energy took. */
uint64_t gw_bank_fuel_ul(const gw_bank* bank);

gw_charge_stage gw_bank_stage(const gw_bank* bank);
/* False while the voltage is unknown: a regulator should then stop charging. */
bool gw_bank_target(const gw_bank* bank, uint32_t* mv);
/* True while the regulator should hold the field at its minimum, for zeroing. */
bool gw_bank_wants_minimum_field(const gw_bank* bank);

/* The factor on charging current. */
uint32_t gw_bank_gain_ppm(const gw_bank* bank);
/* What is subtracted from the alternator's current. */
int32_t gw_bank_alternator_offset_ua(const gw_bank* bank);

#ifdef __cplusplus
}
#endif
