#include "gaugeway/lazy_battery.h"

#include "gaugeway/profiles.h"

/* By then the shown charge may have moved all the way, at 5% a minute. */
#define FORGET_MS (20ULL * 60 * 1000)

/* The table needs no true capacity. The reading is an average already. */
static const gw_config config = {
    .profile = &gw_profile_lipo, .capacity_mah = 1000, .filter_window = 1, .max_gap_s = 20 * 60};

void gw_lazy_battery_init(gw_lazy_battery* battery, const gw_adc* adc, uint32_t ratio_x100) {
  *battery = (gw_lazy_battery){.voltage = {.adc = *adc,
                                           .source = GW_VOLTAGE_DIVIDER,
                                           .total_ohm = ratio_x100,
                                           .lower_ohm = 100},
                               .level = {.has_battery = true}};
  battery->voltage.adc.samples = GW_LAZY_SAMPLES;
}

void gw_lazy_battery_init_absent(gw_lazy_battery* battery) {
  *battery = (gw_lazy_battery){.level = {.percent = 100}};
}

static gw_sensor_status measure(gw_lazy_battery* battery, uint64_t now_ms) {
  gw_reading reading = {.valid = GW_HAS_VOLTAGE};
  const gw_sensor_status status = gw_voltage_read(&battery->voltage, &reading.voltage_mv);
  if (status != GW_SENSOR_OK) return status;
  /* Starting afresh also keeps a long pause from wrapping the gauge's 32-bit clock. */
  if (!battery->measured || now_ms - battery->measured_ms >= FORGET_MS) {
    gw_gauge_init(&battery->gauge, &config);
  }
  gw_gauge_update(&battery->gauge, (uint32_t)now_ms, &reading);
  uint16_t centi_pct = 0;
  if (!gw_gauge_voltage(&battery->gauge, &battery->level.voltage_mv) ||
      !gw_gauge_soc(&battery->gauge, &centi_pct)) {
    return GW_SENSOR_OUT_OF_RANGE;
  }
  battery->level.percent = (uint8_t)((centi_pct + 50) / 100);
  battery->measured = true;
  battery->measured_ms = now_ms;
  return GW_SENSOR_OK;
}

gw_sensor_status gw_lazy_battery_level(gw_lazy_battery* battery, uint64_t now_ms,
                                       gw_battery_level* level) {
  const bool fresh = battery->measured && now_ms - battery->measured_ms < GW_LAZY_CACHE_MS;
  if (battery->level.has_battery && !fresh) {
    const gw_sensor_status status = measure(battery, now_ms);
    if (status != GW_SENSOR_OK) return status;
  }
  *level = battery->level;
  return GW_SENSOR_OK;
}
