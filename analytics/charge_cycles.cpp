#include "charge_cycles.hpp"

namespace gaugeway::analytics {
namespace {

/// A leg moves at least this share of the capacity, and at least kLeastMah.
constexpr double kLeastShare = 0.05;
constexpr double kLeastMah = 1;
/// Regeneration is over sooner than this.
constexpr double kSustainedS = 120;
/// A current below this share of the leg's mean is a rest.
constexpr double kRestShare = 0.02;
/// A current below this share of the leg's mean hardly moves the voltage.
constexpr double kIdleShare = 0.05;
constexpr double kRestAtEmptyS = 300;
/// A charger that has finished has tapered to below this share of its mean current.
constexpr double kTaperShare = 0.4;
/// Under the same load, a rest alone does not lift the voltage by this factor.
constexpr double kRefilledRise = 1.07;
constexpr double kLeastPartialPoints = 40;

/// Whether `span` is only the sensor's offset, beside the current that has now begun.
bool is_prelude(const Span& span, double current_ma, double least_mah) {
  return std::abs(span.net_mah) < 0.1 * least_mah && std::abs(current_ma) > 10 * span.mean_ma();
}

/// Moves the start of `span` to its end. The charge stays if it flowed the way of `current_ma`,
/// because a load of rare pulses looks like a prelude at first.
void restart(Span& span, double current_ma) {
  Span fresh = Span::at(span.last);
  if (span.net_mah * current_ma > 0) {
    fresh.net_mah = span.net_mah;
    fresh.net_wh = span.net_wh;
  }
  span = fresh;
}

}  // namespace

double ChargeCycles::least_mah(const Context& context) const {
  const double size = context.capacity_mah.value_or(std::max(largest_mah_, std::abs(leg_.net_mah)));
  return std::max(kLeastMah, kLeastShare * size);
}

bool ChargeCycles::at_empty() const {
  return leg_.net_mah > 0 && empty_at_mah_ && *empty_at_mah_ >= 0.97 * leg_.net_mah;
}

bool ChargeCycles::has_turned(double least) const {
  const double back_mah = -sign() * tail_.net_mah;
  if (!confirmed_) return back_mah > std::abs(leg_.net_mah);
  const double back_s = sign() > 0 ? tail_.charging_s : tail_.discharging_s;
  return back_mah >= least && tail_.substantial() &&
         (back_s >= kSustainedS || back_mah >= 10 * least);
}

/// Whether a discharge has ended without a charge being seen.
bool ChargeCycles::is_over(const Step& step, const Context& context) const {
  if (!confirmed_ || sign() < 0 || !context.pack) return false;
  const Pack& pack = *context.pack;
  const double idle_s = seconds_between(leg_.last.at, step.now.at);
  if (at_empty() && !pack.primary() && idle_s >= kRestAtEmptyS + (step.gap ? 0 : step.seconds)) {
    return true;
  }
  const auto& before_v = step.before.voltage_v;
  const auto& now_v = step.now.voltage_v;
  if (!before_v || !now_v) return false;
  // A battery that has given this much cannot idle at the full voltage.
  if (*now_v >= pack.likely.full && *now_v <= pack.likely.high &&
      leg_.net_mah >= 6 * least_mah(context) && leg_.last.voltage_v < pack.likely.settled &&
      std::abs(step.now.current_ma.value_or(0)) < kIdleShare * leg_.mean_ma() &&
      tail_.net_mah > -0.001 * leg_.net_mah && context.capacity_mah) {
    return true;
  }
  if (!step.gap || step.seconds < kRestAtEmptyS) return false;
  const bool load_eased = step.now.current_ma < 0.7 * step.before.current_ma.value_or(0);
  if (!load_eased && *now_v > kRefilledRise * *before_v) return true;
  return pack.level_pct(*now_v) - pack.level_pct(*before_v) > (load_eased ? 70 : 30);
}

void ChargeCycles::take(const Step& step, const Context& context) {
  const double current_ma = step.now.current_ma.value_or(0);
  const double least = least_mah(context);
  if (tail_.steps == 0) tail_ = Span::at(step.before);

  const bool onward = sign() * current_ma > 0;
  if (!confirmed_ && onward && is_prelude(leg_, current_ma, least) &&
      is_prelude(tail_, current_ma, least)) {
    leg_.extend(tail_);
    restart(leg_, current_ma);
    tail_ = Span::at(step.before);
    gap_after_leg_ = false;
  } else if (sign() * current_ma < 0 &&
             (sign() * tail_.net_mah >= 0 || is_prelude(tail_, current_ma, least))) {
    // The next leg may start here. What trickled on until now belongs to this one.
    if (sign() * tail_.net_mah > 0) {
      leg_.net_mah += tail_.net_mah;
      leg_.net_wh += tail_.net_wh;
    }
    gap_after_leg_ = gap_after_leg_ || tail_.gap;
    leg_.recalibrated = leg_.recalibrated || tail_.recalibrated;
    restart(tail_, current_ma);
  }
  tail_.extend(Span::of(step));

  const double further_mah = sign() * tail_.net_mah;
  const bool active = onward && std::abs(current_ma) > kRestShare * leg_.mean_ma();
  if (further_mah <= 0 || (!active && further_mah < kRestShare * std::abs(leg_.net_mah))) return;
  leg_.extend(tail_);
  leg_.gap = leg_.gap || gap_after_leg_;
  gap_after_leg_ = false;
  tail_ = {};
  confirmed_ = confirmed_ || (std::abs(leg_.net_mah) >= least && leg_.substantial());
  const auto& voltage_v = step.now.voltage_v;
  if (context.pack && voltage_v && *voltage_v <= context.pack->likely.empty &&
      *voltage_v > context.pack->likely.critical / 2) {
    lowest_v_ = empty_at_mah_ ? std::min(lowest_v_, *voltage_v) : *voltage_v;
    empty_at_mah_ = leg_.net_mah;
  }
}

std::optional<Ended> ChargeCycles::add(const Step& step, const Context& context) {
  std::optional<Ended> ended;
  if (is_over(step, context)) {
    ended = close(context);
    leg_ = Span::at(tail_.steps > 0 ? tail_.first : step.before);
  } else if (leg_.steps == 0 && tail_.steps == 0) {
    leg_ = Span::at(step.before);
  }
  take(step, context);
  if (has_turned(least_mah(context))) {
    const bool confirmed = confirmed_;
    if (confirmed) ended = close(context);
    leg_ = tail_;
    tail_ = {};
    confirmed_ = confirmed;
    gap_after_leg_ = false;
    empty_at_mah_.reset();
  }
  return ended;
}

Cycle ChargeCycles::describe(const Context& context) const {
  const bool discharge = sign() > 0;
  Cycle cycle = discharge ? leg_.describe(Phase::kDischarge, context.discharges + 1)
                          : leg_.describe(Phase::kCharge, context.discharges);
  const double mah = std::abs(leg_.net_mah);
  cycle.charge_mah = mah;
  if (!leg_.voltage_missing) cycle.energy_wh = std::abs(leg_.net_wh);
  if (std::abs(leg_.first.current_ma.value_or(0)) < kIdleShare * leg_.mean_ma()) {
    cycle.rest_voltage_v = leg_.first.voltage_v;
  }
  if (context.capacity_mah) cycle.depth_pct = std::min(100.0, 100 * mah / *context.capacity_mah);
  return cycle;
}

std::optional<Cycle> ChargeCycles::in_progress(const Context& context) const {
  // A coin cell takes weeks to give enough for a confirmed leg.
  const bool steady = leg_.substantial() && leg_.net_mah > 0.9 * leg_.gross_mah && context.pack &&
                      context.pack->primary();
  if (!confirmed_ && !steady) return std::nullopt;
  return describe(context);
}

std::optional<Ended> ChargeCycles::close(const Context& context) {
  Ended ended{describe(context)};
  Cycle& cycle = ended.cycle;
  const bool discharge = sign() > 0;
  if (context.pack && discharge) {
    const Voltages& limits = context.pack->likely;
    ended.from_full = leg_.first.voltage_v >= (topped_ ? limits.settled : limits.full);
    cycle.complete = ended.from_full && at_empty() && !leg_.gap;
  } else if (context.pack) {
    ended.topped = leg_.last.voltage_v >= context.pack->likely.full &&
                   std::abs(leg_.last.current_ma.value_or(0)) < kTaperShare * leg_.mean_ma();
    cycle.complete = emptied_ && ended.topped && !leg_.gap;
  }
  if (at_empty()) ended.lowest_v = lowest_v_;
  if (cycle.complete) cycle.depth_pct = 100;
  if (cycle.complete && discharge && cycle.energy_wh && charged_wh_ && *charged_wh_ > 0) {
    cycle.efficiency_pct = 100 * *cycle.energy_wh / *charged_wh_;
  }
  if (discharge && !leg_.gap && !leg_.recalibrated && leg_.first.soc_pct && leg_.last.soc_pct) {
    const double points = *leg_.first.soc_pct - *leg_.last.soc_pct;
    if (points >= kLeastPartialPoints) ended.partial_mah = 100 * leg_.net_mah / points;
  }

  // Decaying lets one absurd leg be forgotten.
  largest_mah_ = std::max(0.9 * largest_mah_, std::abs(leg_.net_mah));
  topped_ = ended.topped;
  emptied_ = at_empty();
  charged_wh_ = !discharge && cycle.complete ? cycle.energy_wh : std::nullopt;
  confirmed_ = gap_after_leg_ = false;
  empty_at_mah_.reset();
  return ended;
}

}  // namespace gaugeway::analytics
