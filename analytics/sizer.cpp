#include "sizer.hpp"

namespace gaugeway::analytics {
namespace {

/// Taking back this share of the capacity ends a stretch.
constexpr double kTurnShare = 0.03;
/// A complete discharge ends within this factor of the voltage that the earlier ones ended at.
constexpr double kCutoffMargin = 1.1;
/// Without a measured resistance, a load of 1C is taken to cost this share of the voltage.
constexpr double kUsualSagAt1C = 0.035;
constexpr double kLeastProvisionalShare = 0.35;
constexpr double kIdleC = 0.01;
/// A capacity that differs from the last by more than this share needs confirming.
constexpr double kSurprisingShare = 0.2;
/// An empty battery rests within this factor of the empty voltage.
constexpr double kEmptyRestMargin = 1.08;
/// A charge tells more than the discharge before it only if it is this many times larger.
constexpr double kLeastChargeExcess = 1.1;
constexpr double kMostCorrection = 1.3;
constexpr double kLeadAcidYield = 0.85;

/// Whether the last tenth of the charge took a third of the fall in voltage, as it does at empty.
bool plunges(const Trace& trace) {
  const auto points = trace.points();
  if (points.size() < 10) return false;
  const double end_v = points.back().voltage_v;
  const double late_v = points[points.size() - 1 - (points.size() + 9) / 10].voltage_v;
  return late_v - end_v > (points.front().voltage_v - end_v) / 3;
}

std::optional<Reference> reference_of(const Ended& ended, const Trace& trace, double capacity_mah,
                                      const Sizer::Context& context) {
  const double usual_mohm = 1e6 * kUsualSagAt1C * context.pack.likely.full / capacity_mah;
  const double ohms =
      context.step_ohms.value_or(context.resistance_mohm.value_or(usual_mohm) / 1000);
  return Reference::of(trace, capacity_mah, ohms, ended.cycle.temperature_mean_c);
}

}  // namespace

void Sizer::add(const Step& step, const std::optional<Pack>& pack,
                std::optional<double> capacity_mah) {
  const Reading& now = step.now;
  if (pack && now.voltage_v > 0.8 * pack->likely.critical && now.current_ma &&
      std::abs(*now.current_ma) < kIdleC * capacity_mah.value_or(trace_.mah())) {
    if (!lowest_idle_v_ || now.voltage_v < lowest_idle_v_) lowest_idle_v_ = now.voltage_v;
  }
  if (trace_.add(step, kTurnShare * capacity_mah.value_or(trace_.mah())) || trace_.mah() == 0)
    return;
  if (trace_.mah() > longest_.mah()) std::swap(trace_, longest_);
  trace_.clear();
}

void Sizer::judge(Ended& ended, const Context& context) {
  if (!(ended.cycle.charge_mah > 0) || context.pack.primary()) return;
  if (ended.cycle.phase == Phase::kDischarge) {
    judge_discharge(ended, trace_.mah() > longest_.mah() ? trace_ : longest_, context);
    trace_.clear();
  } else {
    judge_charge(ended, context.pack);
    last_.reset();
    lowest_idle_v_.reset();
  }
  longest_.clear();
}

/// A worn or cold cell sags to the empty voltage with charge to spare.
bool Sizer::reached_empty(const Ended& ended, const Trace& trace, const Pack& pack) const {
  if (!ended.lowest_v || !cutoff_v_) return false;
  const double usual_v = std::max(*cutoff_v_, 0.8 * pack.likely.empty);
  return *ended.lowest_v <= kCutoffMargin * usual_v || plunges(trace);
}

/// A log with rows missing can join a rest at full to the end of a discharge.
bool Sizer::is_whole(const Ended& ended, const Trace& trace, const Context& context) const {
  if (!reference_ || !cutoff_v_) return true;
  if (!reached_empty(ended, trace, context.pack)) return false;
  if (ended.cycle.charge_mah > (1 - kSurprisingShare) * reference_->capacity_mah()) return true;
  if (reference_->is_leap(context.step_ohms.value_or(0), ended.cycle.temperature_mean_c))
    return false;
  const auto match = reference_->match(trace, {true, true, ended.cycle.temperature_mean_c});
  return !match || match->start < 0.15;
}

void Sizer::learn(const Ended& ended, const Trace& trace, const Context& context) {
  const double mah = ended.cycle.charge_mah.value_or(0);
  if (std::abs(trace.mah() - mah) > 0.05 * mah) return;
  const double expected_mah = correction_ * matched_mah_.value_or(mah);
  surprised_ = !surprised_ && !provisional_ &&
               std::abs(mah - expected_mah) > kSurprisingShare * expected_mah;
  if (surprised_) return;
  const auto fresh = reference_of(ended, trace, trace.mah(), context);
  if (!fresh) return;
  if (reference_ && !provisional_) {
    reference_->follow(*fresh);
  } else {
    reference_ = fresh;
  }
  provisional_ = false;
  correction_ = 1;
  matched_mah_ = mah;
  if (const auto end_v = ended.lowest_v)
    cutoff_v_ = std::lerp(cutoff_v_.value_or(*end_v), *end_v, 0.2);
}

void Sizer::judge_discharge(Ended& ended, const Trace& trace, const Context& context) {
  Cycle& cycle = ended.cycle;
  const double mah = cycle.charge_mah.value_or(0);
  if (cycle.complete && !is_whole(ended, trace, context)) {
    cycle.complete = false;
    cycle.efficiency_pct.reset();
    if (reference_)
      cycle.depth_pct = std::min(100.0, 100 * mah / std::max(reference_->capacity_mah(), mah));
  }
  Last& last = last_.emplace(Last{mah, cycle.complete});
  if (cycle.complete) {
    ended.size = {Basis::kMeasuredCapacity, mah};
    learn(ended, trace, context);
    return;
  }
  if (!reference_ && context.rated_mah &&
      trace.mah() >= kLeastProvisionalShare * *context.rated_mah) {
    reference_ = reference_of(ended, trace, std::max(*context.rated_mah, trace.mah()), context);
    provisional_ = true;
  }
  if (!reference_) return;
  const bool all = trace.mah() > 0.95 * mah;
  const Reference::Clues clues{all && ended.from_full && !cycle.interrupted,
                               all && reached_empty(ended, trace, context.pack),
                               cycle.temperature_mean_c, context.step_ohms, matched_mah_};
  const auto match = reference_->match(trace, clues);
  if (!match) return;
  matched_mah_ = match->capacity_mah;
  if (provisional_) {
    ended.size = {Basis::kRelativeCapacity, match->capacity_mah};
    return;
  }
  last.matched_mah = match->capacity_mah;
  const double capacity_mah = std::max(correction_ * match->capacity_mah, trace.mah());
  ended.size = {Basis::kPartialDischarge, capacity_mah};
  cycle.depth_pct = std::min(100.0, 100 * mah / capacity_mah);
}

void Sizer::judge_charge(Ended& ended, const Pack& pack) {
  if (!ended.topped || ended.cycle.interrupted) return;
  const double in_mah = ended.cycle.charge_mah.value_or(0);
  const auto& rest_v = lowest_idle_v_;
  const Last last = last_.value_or(Last{});
  if (last.complete) {
    const double yield = std::clamp(last.mah / in_mah, 0.7, 1.05);
    charge_yield_ = std::lerp(charge_yield_.value_or(yield), yield, 0.3);
    if (rest_v) empty_rest_v_ = rest_v;
    return;
  }
  const double mah =
      in_mah * charge_yield_.value_or(pack.chemistry == Chemistry::kLeadAcid ? kLeadAcidYield : 1);
  if (mah < kLeastChargeExcess * last.mah) return;
  // The rest voltage at empty creeps up as a cell wears.
  const bool from_empty = rest_v && *rest_v <= std::max(kEmptyRestMargin * pack.likely.empty,
                                                        1.03 * empty_rest_v_.value_or(0));
  if (last.matched_mah) {
    // From anywhere else, a charge still shows the least that the battery holds.
    const double ratio = mah / std::max(correction_ * *last.matched_mah, 1e-3);
    if (ratio > kMostCorrection || ratio < (from_empty ? 1 / kMostCorrection : 1)) return;
    correction_ = std::clamp(correction_ * std::lerp(1, ratio, 0.5), 0.5, 2.0);
    if (from_empty || ratio > 1) ended.unseen_depth = 1 - last.mah / mah;
  } else if (from_empty && last_) {
    ended.size = {Basis::kMeasuredCharge, mah};
    ended.unseen_depth = 1 - last.mah / mah;
  }
  if (from_empty) empty_rest_v_ = std::max(empty_rest_v_, rest_v);
}

}  // namespace gaugeway::analytics
