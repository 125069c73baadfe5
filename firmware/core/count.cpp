// The coulomb count, the average current and equivalent cycles.

#include "core.hpp"

namespace gaugeway::core {
namespace {

/// Twice the µA·ms in a µAh: the trapezoid's halving is left to this division.
constexpr int32_t kDoubledPerUah = 2 * 3600 * 1000;

void integrate(gw_gauge& gauge, const Step& step) {
  const int64_t doubled_ua =
      int64_t{weigh(gauge, step.previous_current_ua)} + weigh(gauge, gauge.current_ua);
  const int64_t doubled = doubled_ua * step.counted_ms + gauge.count_remainder;
  const int32_t uah = divide_signed(doubled, kDoubledPerUah);
  // The modulo matters only if the division saturated, at 2,147 Ah in one interval.
  gauge.count_remainder =
      static_cast<int32_t>(doubled - int64_t{uah} * kDoubledPerUah) % kDoubledPerUah;

  gw_saved& saved = gauge.saved;
  const uint32_t moved = magnitude(uah);
  if (uah > 0) {
    saved.remaining_uah -= smaller(moved, saved.remaining_uah);
    add_discharge(gauge, moved);
  } else {
    saved.remaining_uah += smaller(moved, saved.capacity_uah - saved.remaining_uah);
  }
  saved.since_full_uah += uah;
  saved.since_reference_uah += uah;
  if ((saved.marks & kAtFull) != 0 && saved.since_full_uah < 0) {
    // The charger's tail moves the point that is called full.
    saved.since_reference_uah -= saved.since_full_uah;
    saved.since_full_uah = 0;
  }
}

}  // namespace

uint32_t counted_soc(const gw_gauge& gauge) {
  return scale(gauge.saved.remaining_uah, kFull, gauge.saved.capacity_uah);
}

void set_count(gw_gauge& gauge, uint32_t soc_centi_pct) {
  gauge.saved.remaining_uah = scale(gauge.saved.capacity_uah, soc_centi_pct, kFull);
  gauge.saved.marks |= kCounted;
}

int32_t weigh(const gw_gauge& gauge, int32_t current_ua) {
  const gw_config& config = *gauge.config;
  return config.counter != nullptr ? config.counter->weigh(config.counter_state, current_ua)
                                   : current_ua;
}

int32_t average_current(const gw_gauge& gauge) {
  return divide_signed(gauge.average_ua_ms, average_ms(*gauge.config));
}

void add_discharge(gw_gauge& gauge, uint32_t uah) {
  gw_saved& saved = gauge.saved;
  const uint32_t centi_cycle_uah = saved.rated_mah * 10;
  const uint32_t total = saved.cycle_remainder_uah + uah;
  saved.equivalent_centi_cycles =
      saturating_add(saved.equivalent_centi_cycles, total / centi_cycle_uah);
  saved.cycle_remainder_uah = total % centi_cycle_uah;
}

void break_count(gw_gauge& gauge) {
  clear(gauge.saved.marks, kReferenced | kSinceFull);
  clear(gauge.notes, kCounting);
  gauge.notes |= kDoubted;
  gauge.rest_ms = 0;
  gauge.average_ua_ms = 0;
  gauge.start = gauge.start >= GW_START_COUNTED ? GW_START_GAP : GW_START_BLANK;
}

void count(gw_gauge& gauge, Step& step) {
  step.counted_ms += gauge.uncounted_ms;
  if (!has(gauge, GW_HAS_CURRENT)) {
    gauge.uncounted_ms = static_cast<uint16_t>(smaller(step.counted_ms, kBridgeMs + 1));
    if (gauge.uncounted_ms > kBridgeMs) break_count(gauge);
    return;
  }
  gauge.uncounted_ms = 0;
  const uint32_t time_constant_ms = average_ms(*gauge.config);
  uint32_t weight_ms = time_constant_ms;
  if ((gauge.notes & kCounting) != 0) {
    integrate(gauge, step);
    weight_ms = smaller(step.counted_ms, time_constant_ms);
  } else {
    step.counted_ms = 0;
  }
  gauge.notes |= kCounting;
  // Kept as a charge, so that a few µA are not rounded away.
  gauge.average_ua_ms += (int64_t{gauge.current_ua} - average_current(gauge)) * weight_ms;
}

}  // namespace gaugeway::core
