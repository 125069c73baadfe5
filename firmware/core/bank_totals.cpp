// Energy, fuel and run time, and the zeroing of the alternator's current sensor.

#include "bank.hpp"

namespace gaugeway::bank {
namespace {

using Meter = decltype(gw_bank::charged);

constexpr uint32_t kZeroingMs = 10'000;
constexpr uint32_t kSettlingMs = 2000;
constexpr uint32_t kRetryMs = 300'000;
constexpr uint32_t kDriftCentiC = 1100;

void add(uint64_t& total, uint64_t more) {
  total = total + more < total ? UINT64_MAX : total + more;
}

/// Integrates the power of a positive `current_ua` by trapezoids, carrying the remainder.
void meter(const gw_bank& bank, Meter& meter, uint64_t& total_uwh, bool known, int64_t current_ua) {
  // Twice the nW·ms in a µWh. Dividing before multiplying by the time keeps within 64 bits.
  constexpr uint64_t kDoubledPerUwh = 7'200'000'000;
  known = known && bank.has_voltage;
  const uint64_t nw = known && current_ua > 0 ? current_ua * bank.voltage_mv : 0;
  if (known && meter.running) {
    const uint64_t doubled_nw = nw + meter.previous_nw;
    const uint64_t rest = doubled_nw % kDoubledPerUwh * bank.interval_ms + meter.remainder;
    add(total_uwh, doubled_nw / kDoubledPerUwh * bank.interval_ms + rest / kDoubledPerUwh);
    meter.remainder = rest % kDoubledPerUwh;
  }
  meter.previous_nw = nw;
  meter.running = known;
}

void begin_zeroing_if_due(gw_bank& bank, const gw_gauge& gauge, bool possible) {
  auto& z = bank.zeroing;
  const bool own = (bank.engine.valid & GW_ENGINE_HAS_TEMPERATURE) != 0;
  const bool known = own || core::has(gauge, GW_HAS_TEMPERATURE);
  const int16_t centi_c = own ? bank.engine.temperature_centi_c : gauge.temperature_centi_c;
  if (known && !z.has_temperature) {
    z.centi_c = centi_c;
    z.has_temperature = true;
  }
  z.wait_ms -= core::smaller(z.wait_ms, bank.interval_ms);
  // A temperature that jumps about must not keep the field off.
  if (known && core::magnitude(centi_c - z.centi_c) >= kDriftCentiC &&
      z.wait_ms <= kHourMs - 6 * kZeroingMs) {
    z.wait_ms = 0;
  }
  if (z.wait_ms == 0 && possible)
    z = {.centi_c = centi_c, .has_temperature = known, .active = true};
}

void zero(gw_bank& bank, const gw_gauge& gauge) {
  constexpr uint8_t kNeeded = GW_ENGINE_HAS_RPM | GW_ENGINE_HAS_CURRENT;
  const bool possible = (bank.engine.valid & kNeeded) == kNeeded && bank.engine.rpm > 200;
  auto& z = bank.zeroing;
  if (!z.active) {
    begin_zeroing_if_due(bank, gauge, possible);
    return;
  }
  if (!possible || core::has(gauge, GW_EVENT_GAP)) {
    z = {.wait_ms = kRetryMs};
    return;
  }
  z.elapsed_ms += bank.interval_ms;
  // The field is still off at the sample that ends it, however late that comes.
  if (z.elapsed_ms > kSettlingMs && bank.interval_ms != 0) {
    z.sum_ua += bank.engine.alternator_ua;
    ++z.samples;
  }
  if (z.elapsed_ms < kZeroingMs) return;
  const int32_t offset_ua = core::divide_signed(z.sum_ua, z.samples);
  if (core::magnitude(offset_ua) <= bank.settings.max_alternator_offset_ma * 1000U) {
    bank.alternator_offset_ua = offset_ua;
  }
  z.active = false;
  z.wait_ms = kHourMs;
}

}  // namespace

void meter_battery(gw_bank& bank, bool has_current, int32_t current_ua) {
  meter(bank, bank.discharged, bank.totals.discharged_uwh, has_current, current_ua);
  meter(bank, bank.charged, bank.totals.charged_uwh, has_current, -int64_t{current_ua});
}

void watch_engine(gw_bank& bank, const gw_gauge& gauge) {
  if (bank.settings.zero_alternator) zero(bank, gauge);
  const gw_engine_reading& engine = bank.engine;
  gw_bank_totals& totals = bank.totals;
  const bool has_current = (engine.valid & GW_ENGINE_HAS_CURRENT) != 0;
  const int64_t output_ua = int64_t{engine.alternator_ua} - gw_bank_alternator_offset_ua(&bank);
  meter(bank, bank.alternator, totals.alternator_uwh, has_current, output_ua);
  if (has_current && output_ua > 1'000'000) add(totals.alternator_ms, bank.interval_ms);
  if ((engine.valid & GW_ENGINE_HAS_RPM) != 0 && engine.rpm >= 100 && engine.rpm <= 6000) {
    add(totals.engine_ms, bank.interval_ms);
    const uint64_t rpm_ms = uint64_t{engine.rpm} * bank.interval_ms + bank.revolution_remainder;
    add(totals.engine_revolutions, rpm_ms / 60'000);
    bank.revolution_remainder = static_cast<uint32_t>(rpm_ms % 60'000);
  }
  bank.engine.valid = 0;
}

}  // namespace gaugeway::bank

void gw_bank_set_engine(gw_bank* bank, const gw_engine_reading* reading) {
  bank->engine = *reading;
}

void gw_bank_get_totals(const gw_bank* bank, gw_bank_totals* totals) {
  *totals = bank->totals;
}

uint64_t gw_bank_fuel_ul(const gw_bank* bank) {
  const gw_bank_config& s = bank->settings;
  const uint64_t divisor =
      uint64_t{s.fuel_j_per_ml} * s.engine_efficiency_pct * s.alternator_efficiency_pct;
  if (divisor == 0) return 0;
  constexpr uint64_t kFactor = 36'000;  // A µWh is 3.6 mJ, and two percentages divide it.
  const uint64_t uwh = bank->totals.alternator_uwh;
  return uwh / divisor * kFactor + uwh % divisor * kFactor / divisor;
}

bool gw_bank_wants_minimum_field(const gw_bank* bank) {
  return bank->zeroing.active;
}

int32_t gw_bank_alternator_offset_ua(const gw_bank* bank) {
  return bank->settings.zero_alternator ? bank->alternator_offset_ua : 0;
}
