// The points at which the charge is known (full, empty, at rest), and the capacity between them.

#include "core.hpp"

namespace gaugeway::core {
namespace {

// In 0.01% of charge.
constexpr uint32_t kLeastSpan = 4000;      // Over less, the curve's error swamps the measurement.
constexpr uint32_t kLeftFull = 9700;       // A count below this arms the full anchor again.
constexpr uint32_t kRestTolerance = 1000;  // An anchored count beats the curve up to here...
constexpr uint32_t kWakeTolerance = 2000;  // ...and any count beats a voltage yet to settle.

/// Measures the capacity between the reference point and here. False if they are too close.
bool learn(gw_gauge& gauge, uint32_t soc) {
  gw_saved& saved = gauge.saved;
  const auto fall = static_cast<int32_t>(saved.reference_centi_pct - soc);
  const uint32_t span = magnitude(fall);
  if (span < kLeastSpan) return false;
  // A lead-acid battery takes in much more than it gives back.
  if (fall < 0 && (gauge.config->ignore_charges || saved.chemistry == GW_CHEMISTRY_LEAD_ACID)) {
    return true;
  }

  const int64_t moved_uah = fall < 0 ? -saved.since_reference_uah : saved.since_reference_uah;
  const bool fits = static_cast<uint64_t>(moved_uah) <= UINT32_MAX;
  const uint32_t measured = fits ? scale(static_cast<uint32_t>(moved_uah), kFull, span) : 0;
  if (measured < saved.rated_mah * 10 * kLeastCapacityPct ||
      measured > saved.rated_mah * 10 * kMostCapacityPct) {
    gauge.flags |= GW_EVENT_REJECTED;
    return true;
  }
  constexpr uint32_t kWhole = 100 * kFull;
  const uint32_t weight = or_default(gauge.config->learning_pct, 50) * span;
  saved.capacity_uah = divide(
      uint64_t{measured} * weight + uint64_t{saved.capacity_uah} * (kWhole - weight), kWhole);
  saved.marks |= kLearned;
  gauge.flags |= GW_EVENT_LEARNED;
  return true;
}

void set_reference(gw_saved& saved, uint32_t soc) {
  saved.reference_centi_pct = static_cast<uint16_t>(soc);
  saved.since_reference_uah = 0;
  saved.marks |= kReferenced;
}

void anchor(gw_gauge& gauge, uint32_t soc) {
  if ((gauge.saved.marks & kReferenced) != 0) learn(gauge, soc);
  set_reference(gauge.saved, soc);
  set_count(gauge, soc);
  gauge.soc_centi_pct = static_cast<uint16_t>(soc);
  gauge.low_mark_centi_pct = gauge.soc_centi_pct;
  clear(gauge.notes, kDoubted);
  if (soc == kFull) {
    gauge.saved.since_full_uah = 0;
    gauge.saved.marks |= kSinceFull;
  }
}

void fire_full(gw_gauge& gauge, const Step& step) {
  gw_saved& saved = gauge.saved;
  const gw_config& config = *gauge.config;
  if (config.counter != nullptr && (saved.marks & kSinceFull) != 0) {
    config.counter->at_full(config.counter_state, saved.capacity_uah - saved.since_full_uah,
                            saved.capacity_uah);
  }
  if (!step.rechargeable) {
    clear(saved.marks, kReferenced);  // It is another cell.
  } else if ((saved.marks & kDrawn) != 0) {
    saved.charge_cycles = saturating_add(saved.charge_cycles, 1);
  }
  anchor(gauge, kFull);
  clear(saved.marks, kDrawn);
  saved.marks |= kAtFull;
  gauge.flags |= GW_EVENT_FULL;
}

/// Whether the load explains a low voltage, now or a moment ago.
bool is_loaded(const gw_gauge& gauge, const Step& step) {
  const auto light_ua = static_cast<int32_t>(smaller<uint32_t>(step.empty_current_ua, INT32_MAX));
  // The average outlasts a failed sensor for as long as its silence can be bridged.
  if (average_current(gauge) > light_ua) return true;
  return has(gauge, GW_HAS_CURRENT) ? gauge.current_ua > light_ua : step.active;
}

bool looks_full(const gw_gauge& gauge, const Step& step, uint32_t hysteresis_mv) {
  const uint32_t mv = smaller(step.cell_mv, step.raw_cell_mv);
  if (gauge.charger == GW_CHARGER_FINISHED) return mv + hysteresis_mv >= step.full_mv;
  if (mv < step.full_mv) return false;
  return has(gauge, GW_HAS_CURRENT) ? magnitude(gauge.current_ua) < step.full_current_ua
                                    : gauge.charger != GW_CHARGER_CHARGING;
}

/// Times whichever anchor's condition holds, from the first sample that shows it.
bool has_held(gw_gauge& gauge, const Step& step, bool full, bool empty) {
  if (!(full || empty) || full != ((gauge.notes & kHoldingFull) != 0)) gauge.hold_ms = 0;
  clear(gauge.notes, kHoldingFull);
  if (full) gauge.notes |= kHoldingFull;
  if (full || empty) {
    gauge.hold_ms = gauge.hold_ms == 0 ? 1 : saturating_add(gauge.hold_ms, step.interval_ms);
  }
  return gauge.hold_ms >= step.anchor_hold_ms;
}

}  // namespace

void watch_anchors(gw_gauge& gauge, const Step& step) {
  gw_saved& saved = gauge.saved;
  const gw_config& config = *gauge.config;
  const uint32_t hysteresis_mv = (step.full_mv - step.empty_mv) / 12;
  const bool no_sag = has(gauge, GW_HAS_VOLTAGE) && !step.cold && !is_loaded(gauge, step);
  const bool empty = no_sag && step.cell_mv <= step.empty_mv && step.raw_cell_mv <= step.empty_mv;
  bool full = looks_full(gauge, step, hysteresis_mv);
  const bool held = has_held(gauge, step, full, empty);
  full = config.counter != nullptr
             ? config.counter->is_full(config.counter_state, &gauge, step.counted_ms)
             : full && held;

  if (!full) {
    if ((no_sag && step.cell_mv + hysteresis_mv < step.full_mv) ||
        (step.rechargeable && counted_soc(gauge) < kLeftFull &&
         (gauge.notes & kHoldingFull) == 0)) {
      clear(saved.marks, kAtFull);
    }
  } else if ((saved.marks & kAtFull) == 0) {
    fire_full(gauge, step);
  } else if (step.rechargeable && (saved.marks & kReferenced) == 0 && has(gauge, GW_HAS_CURRENT)) {
    anchor(gauge, kFull);  // Still full after a gap, so the next discharge can be measured.
  }

  if (step.cell_mv > step.empty_mv + hysteresis_mv) clear(saved.marks, kAtEmpty);
  if (empty && held && (saved.marks & kAtEmpty) == 0) {
    anchor(gauge, 0);
    saved.marks |= kAtEmpty;
    gauge.flags |= GW_EVENT_EMPTY;
  }
}

void watch_rest(gw_gauge& gauge, const Step& step) {
  if (!has(gauge, GW_HAS_VOLTAGE | GW_HAS_CURRENT)) {
    gauge.rest_ms = 0;
    return;
  }
  const bool resting =
      magnitude(gauge.current_ua) <= step.rest_current_ua && gauge.charger < GW_CHARGER_CHARGING;
  const bool doubted = (gauge.notes & kDoubted) != 0;
  clear(gauge.notes, kDoubted);
  gauge.rest_ms = resting ? gauge.rest_ms + step.counted_ms : 0;
  const bool rested = gauge.rest_ms >= step.rest_ms;
  if (rested) gauge.rest_ms = 0;
  if (!resting || !step.steep || step.cold || !step.rechargeable) return;

  gw_saved& saved = gauge.saved;
  const uint32_t soc = step.table_centi_pct;
  const uint32_t error = magnitude(static_cast<int32_t>(counted_soc(gauge) - soc));
  if (doubted && error > kWakeTolerance) {
    // The battery was charged, drained or changed while nobody counted.
    clear(saved.marks, kReferenced | kSinceFull);
    set_count(gauge, soc);
    if (gauge.start == GW_START_RESTORED) gauge.start = GW_START_BLANK;
  }
  if (!rested) return;
  gauge.flags |= GW_EVENT_REST;
  if ((saved.marks & kReferenced) == 0 || learn(gauge, soc)) {
    set_reference(saved, soc);
  } else if (error <= kRestTolerance) {
    return;
  }
  set_count(gauge, soc);
}

}  // namespace gaugeway::core
