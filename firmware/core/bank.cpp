// How a bank is counted, when it is full, and what its charger should aim for.

#include "bank.hpp"

#include "logarithm.hpp"

namespace gaugeway::bank {
namespace {

using core::clamp;
using core::magnitude;

constexpr int32_t kOne = 1 << kLogBits;

/// 2 to the power of `exponent`, which is from -1 to 1. Both are in units of 1 / kOne.
uint32_t power_of_two(int32_t exponent) {
  const int64_t x = exponent * kLn2 >> kLogBits;
  int32_t sum = kOne;
  for (int32_t term = 9; term > 0; --term) {
    sum = kOne + static_cast<int32_t>(x * sum >> kLogBits) / term;
  }
  return static_cast<uint32_t>(sum);
}

int32_t times(int32_t current_ua, uint32_t numerator, uint32_t denominator) {
  const auto ua = static_cast<int32_t>(core::smaller<uint32_t>(
      core::scale(magnitude(current_ua), numerator, denominator), INT32_MAX));
  return current_ua < 0 ? -ua : ua;
}

/// Times a condition from the first sample that shows it.
bool has_held(uint32_t& held_ms, bool condition, uint32_t interval_ms, uint32_t seconds) {
  if (!condition) {
    held_ms = 0;
    return false;
  }
  held_ms = held_ms == 0 ? 1 : core::saturating_add(held_ms, interval_ms);
  return held_ms > seconds * 1000;
}

void follow_stage(gw_bank& bank, uint32_t mv) {
  const gw_bank_config& s = bank.settings;
  if (bank.stage == GW_STAGE_BULK) {
    // A regulator hovers about its target, so 0.2% under it is there.
    const bool there = bank.has_voltage && mv >= s.bulk_mv - s.bulk_mv / 500;
    if (!has_held(bank.stage_ms, there, bank.interval_ms, s.bulk_hold_s)) return;
    bank.stage = GW_STAGE_FLOAT;
  } else {
    bank.stage_ms = core::saturating_add(bank.stage_ms, bank.interval_ms);
    const bool sagged = bank.has_voltage && mv <= s.float_mv - s.rebulk_mv;
    if (!sagged && bank.stage_ms < s.float_minutes * 60'000U) return;
    bank.stage = GW_STAGE_BULK;
  }
  bank.stage_ms = 0;
}

bool init(void* state, const gw_config* config) {
  const auto& bank = *static_cast<gw_bank*>(state);
  return bank.rated_mah != 0 && bank.rated_mah == config->capacity_mah;
}

int32_t calibrate(void* state, const gw_reading* reading, uint32_t interval_ms) {
  auto& bank = *static_cast<gw_bank*>(state);
  bank.interval_ms = interval_ms;
  bank.has_voltage = (reading->valid & GW_HAS_VOLTAGE) != 0;
  bank.voltage_mv = reading->voltage_mv;
  bank.since_gain_ms = core::saturating_add(bank.since_gain_ms, interval_ms);
  if (bank.full_ms > bank.settings.full_hold_s * 1000U) bank.refill_ua_ms = 0;

  const bool has_current = (reading->valid & GW_HAS_CURRENT) != 0;
  int32_t current_ua = reading->current_ua;
  if (has_current && current_ua < 0) {
    if (bank.settings.learn_gain) current_ua = times(current_ua, bank.gain_ppm, kUnityPpm);
    bank.refill_ua_ms = core::smaller<uint64_t>(
        bank.refill_ua_ms + uint64_t{magnitude(current_ua)} * interval_ms, INT64_MAX);
  }
  meter_battery(bank, has_current, current_ua);
  return current_ua;
}

int32_t weigh(const void* state, int32_t current_ua) {
  const auto& bank = *static_cast<const gw_bank*>(state);
  if (current_ua < 0) return times(current_ua, bank.settings.charge_efficiency_pct, 100);
  // C/100 is 10 µA for each mAh, and C/20 is 50.
  if (magnitude(current_ua) <= bank.rated_mah * 10) return current_ua;
  const int64_t log_rate = log2_fixed(magnitude(current_ua)) - log2_fixed(bank.rated_mah * 50);
  const int32_t exponent =
      core::divide_signed(log_rate * (bank.settings.peukert_milli - 1000), 1000);
  return times(current_ua, power_of_two(clamp(exponent, -kOne, kOne)), kOne);
}

bool is_full(void* state, const gw_gauge* gauge, uint32_t /*counted_ms*/) {
  auto& bank = *static_cast<gw_bank*>(state);
  const gw_bank_config& s = bank.settings;
  watch_engine(bank, *gauge);
  follow_stage(bank, gauge->voltage_mv);
  if (core::has(*gauge, GW_EVENT_GAP)) bank.full_ms = 0;
  const bool tailing = core::has(*gauge, GW_HAS_VOLTAGE | GW_HAS_CURRENT) &&
                       gauge->voltage_mv > s.charged_mv &&
                       magnitude(gauge->current_ua) < bank.rated_mah * 10 * s.tail_current_pct;
  return has_held(bank.full_ms, tailing, bank.interval_ms, s.full_hold_s);
}

// From full to full, an error that both directions share cancels out. What shows is charge against
// discharge, so the gain corrects the charging current alone; on both it would never settle.
void at_full(void* state, int64_t count_uah, uint32_t capacity_uah) {
  auto& bank = *static_cast<gw_bank*>(state);
  if (!bank.settings.learn_gain || bank.since_gain_ms < kHourMs) return;
  const int64_t error_uah = capacity_uah - count_uah;
  if (error_uah > capacity_uah / 5 || -error_uah > capacity_uah / 5) return;
  // A shallow cycle is weak evidence, so it moves the gain by less than it suggests.
  const uint32_t basis_uah =
      clamp(core::divide(bank.refill_ua_ms, kHourMs), capacity_uah, uint32_t{UINT32_MAX});
  const auto gain = static_cast<int32_t>(bank.gain_ppm);
  const int32_t step =
      clamp(core::divide_signed(error_uah * gain, basis_uah), -gain / 20, gain / 20);
  bank.gain_ppm = clamp<int32_t>(gain + step, GW_BANK_MIN_GAIN_PPM, GW_BANK_MAX_GAIN_PPM);
  bank.since_gain_ms = 0;
}

}  // namespace

const gw_counter kCounter{init, calibrate, weigh, is_full, at_full};

}  // namespace gaugeway::bank

gw_charge_stage gw_bank_stage(const gw_bank* bank) {
  return static_cast<gw_charge_stage>(bank->stage);
}

bool gw_bank_target(const gw_bank* bank, uint32_t* mv) {
  if (!bank->has_voltage) return false;
  *mv = bank->stage == GW_STAGE_BULK ? bank->settings.bulk_mv : bank->settings.float_mv;
  return true;
}

uint32_t gw_bank_gain_ppm(const gw_bank* bank) {
  return bank->settings.learn_gain ? bank->gain_ppm : gaugeway::bank::kUnityPpm;
}
