// One update: the readings, the mode that they allow, and the power state.

#include "core.hpp"

namespace gaugeway::core {
namespace {

constexpr uint32_t kSlewMsPerCentiPct = 120;  // 5% a minute
constexpr uint32_t kDrawnCentiPct = 9000;
constexpr uint32_t kBacklashCentiPct = 500;

uint8_t plausible(const gw_config& config, const Step& step, const gw_reading& reading) {
  uint8_t valid = 0;
  const auto mv = static_cast<uint32_t>(reading.voltage_mv);
  if (mv >= step.series_cells * step.empty_mv / 4 &&
      mv <= step.series_cells * step.full_mv * 3 / 2) {
    valid |= GW_HAS_VOLTAGE;
  }
  const uint32_t most_ua = or_default(config.max_current_ua, scale(step.rated_mah, 100000, 1));
  if (magnitude(reading.current_ua) <= smaller<uint32_t>(most_ua, INT32_MAX - 1)) {
    valid |= GW_HAS_CURRENT;
  }
  if (reading.temperature_centi_c >= -10000 && reading.temperature_centi_c <= 30000) {
    valid |= GW_HAS_TEMPERATURE;
  }
  return valid & reading.valid;
}

void take_time(gw_gauge& gauge, Step& step, uint32_t now_ms) {
  step.interval_ms = (gauge.notes & kUpdated) != 0 ? now_ms - gauge.now_ms : 0;
  gauge.now_ms = now_ms;
  gauge.notes |= kUpdated;
  gauge.flags = 0;
  if (step.interval_ms <= or_default(gauge.config->max_gap_s, 600) * 1000) {
    step.counted_ms = step.interval_ms;
    return;
  }
  gauge.flags = GW_EVENT_GAP;
  gauge.window_size = 0;
  gauge.uncounted_ms = kBridgeMs + 1;
  break_count(gauge);
}

void take_readings(gw_gauge& gauge, Step& step, gw_reading reading) {
  const gw_config& config = *gauge.config;
  reading.valid = plausible(config, step, reading);
  gauge.flags |= reading.valid;
  gauge.charger = reading.charger <= GW_CHARGER_FINISHED ? reading.charger : 0;
  step.active = reading.active;
  if (config.counter != nullptr) {
    const int32_t true_ua =
        config.counter->calibrate(config.counter_state, &reading, step.counted_ms);
    reading.current_ua = true_ua == INT32_MIN ? -INT32_MAX : true_ua;
  }
  step.previous_current_ua = gauge.current_ua;
  if (has(gauge, GW_HAS_CURRENT)) gauge.current_ua = reading.current_ua;
  if (has(gauge, GW_HAS_TEMPERATURE)) {
    gauge.temperature_centi_c = static_cast<int16_t>(reading.temperature_centi_c);
  }
  step.cold = gauge.temperature_centi_c < (config.cold_centi_c != 0 ? config.cold_centi_c : 1000);
  if (has(gauge, GW_HAS_VOLTAGE)) {
    take_voltage(gauge, step, reading.voltage_mv);
  } else if (gauge.window_size > 0) {
    --gauge.window_size;  // The oldest goes, so that the window never outlasts its time.
  }
}

void follow_table(gw_gauge& gauge, const Step& step) {
  uint32_t soc = gauge.soc_centi_pct;
  if (!has(gauge, GW_EVENT_FULL) && !has(gauge, GW_EVENT_EMPTY)) {
    const uint32_t slew_ms = saturating_add(step.interval_ms, gauge.slew_remainder_ms);
    const uint32_t most = (gauge.notes & kShown) != 0 ? slew_ms / kSlewMsPerCentiPct : kFull;
    gauge.slew_remainder_ms = static_cast<uint16_t>(slew_ms % kSlewMsPerCentiPct);
    soc = clamp(step.table_centi_pct, soc - smaller(soc, most), soc + most);
  }
  gauge.soc_centi_pct = static_cast<uint16_t>(soc);
  if ((gauge.notes & kCounting) != 0 || gauge.uncounted_ms <= kBridgeMs) {
    gauge.low_mark_centi_pct = gauge.soc_centi_pct;
    return;
  }
  set_count(gauge, soc);
  // Only a new low counts as discharge, or noise would add up to cycles.
  const uint32_t low = gauge.low_mark_centi_pct;
  if (soc < low) {
    add_discharge(gauge, scale(gauge.saved.capacity_uah, low - soc, kFull));
    gauge.low_mark_centi_pct = static_cast<uint16_t>(soc);
  } else if (soc > low + kBacklashCentiPct) {
    gauge.low_mark_centi_pct = static_cast<uint16_t>(soc - kBacklashCentiPct);
  }
}

void follow_estimator(gw_gauge& gauge, const Step& step) {
  const gw_config& config = *gauge.config;
  const gw_sample sample{
      .profile = config.profile,
      .now_ms = gauge.now_ms,
      .remaining_uah = gauge.saved.remaining_uah,
      .interval_ms = step.counted_ms,
      .cell_mv = static_cast<int32_t>(step.raw_cell_mv),
      .current_ua = gauge.current_ua,
      .previous_current_ua = step.previous_current_ua,
      .temperature_centi_c = gauge.temperature_centi_c,
      .capacity_uah = gauge.saved.capacity_uah,
      .soc_centi_pct = gauge.soc_centi_pct,
      .flags = gauge.flags,
  };
  const gw_estimate estimate = gauge.mode == GW_MODE_MODEL && gauge.start == GW_START_COUNTED
                                   ? config.estimator->update(config.estimator_state, &sample)
                                   : config.estimator->start(config.estimator_state, &sample,
                                                             static_cast<gw_start>(gauge.start));
  gauge.start = GW_START_COUNTED;
  gauge.soc_centi_pct = smaller<uint16_t>(estimate.soc_centi_pct, kFull);
  gauge.uncertainty_centi_pct = estimate.uncertainty_centi_pct;
  set_count(gauge, gauge.soc_centi_pct);
}

gw_mode estimate(gw_gauge& gauge, const Step& step) {
  if (!has(gauge, GW_HAS_CURRENT)) {
    if (!has(gauge, GW_HAS_VOLTAGE)) return GW_MODE_NONE;
    follow_table(gauge, step);
    return GW_MODE_TABLE;
  }
  if ((gauge.saved.marks & kCounted) == 0) return GW_MODE_NONE;
  gauge.soc_centi_pct = static_cast<uint16_t>(counted_soc(gauge));
  gauge.low_mark_centi_pct = gauge.soc_centi_pct;
  if (gauge.config->estimator == nullptr || !has(gauge, GW_HAS_VOLTAGE)) return GW_MODE_COULOMB;
  follow_estimator(gauge, step);
  return GW_MODE_MODEL;
}

gw_power_state power_state(gw_gauge& gauge, const Step& step) {
  gauge.idle_ms = step.active ? 0 : saturating_add(gauge.idle_ms, step.interval_ms);
  if (has(gauge, GW_HAS_VOLTAGE)) {
    if (step.cell_mv <= step.critical_mv) gauge.notes |= kCritical;
    if (step.cell_mv >= step.critical_clear_mv) clear(gauge.notes, kCritical);
  }
  if (gauge.charger == GW_CHARGER_CHARGING) return GW_POWER_CHARGING;
  if (gauge.charger == GW_CHARGER_FINISHED) return GW_POWER_CHARGED;
  if (!has(gauge, GW_HAS_VOLTAGE)) return GW_POWER_UNKNOWN;
  if ((gauge.notes & kCritical) != 0) return GW_POWER_CRITICAL;
  if (gauge.idle_ms >= step.sleep_s * 1000) return GW_POWER_SLEEP;
  if (gauge.idle_ms >= step.idle_s * 1000) return GW_POWER_IDLE;
  return gauge.charger == GW_CHARGER_OFF ? GW_POWER_DISCHARGING : GW_POWER_ACTIVE;
}

}  // namespace
}  // namespace gaugeway::core

using namespace gaugeway::core;

void gw_gauge_update(gw_gauge* gauge, uint32_t now_ms, const gw_reading* reading) {
  if (gauge->config == nullptr) return;
  Step step{};
  resolve(*gauge->config, step);
  take_time(*gauge, step, now_ms);
  take_readings(*gauge, step, *reading);
  count(*gauge, step);
  if ((gauge->saved.marks & kCounted) == 0 && has(*gauge, GW_HAS_VOLTAGE)) {
    set_count(*gauge, step.table_centi_pct);
  }
  watch_anchors(*gauge, step);
  watch_rest(*gauge, step);
  gauge->mode = estimate(*gauge, step);
  if (gauge->mode != GW_MODE_NONE) {
    gauge->notes |= kShown;
    if (gauge->soc_centi_pct <= kDrawnCentiPct) gauge->saved.marks |= kDrawn;
  }
  gauge->power_state = power_state(*gauge, step);
}
