#include "alarms_wear.hpp"

#include <algorithm>
#include <cmath>
#include <span>

namespace gaugeway::analytics {
namespace {

constexpr double kSelfDischargePctPerDay = 2;
constexpr double kSmoothOverS = 600;
constexpr double kLikeTemperatureC = 5;
constexpr double kCapacityLossPct = 10;
constexpr uint32_t kPartialsBetweenComplete = 10;
constexpr size_t kLowMeasurements = 3;

/// Of the known values of one member; empty if there are none.
template <typename T>
std::optional<double> middle(std::span<const T> items, const auto& member) {
  std::vector<double> values;
  for (const T& item : items) {
    if (const std::optional<double> value = item.*member) values.push_back(*value);
  }
  if (values.empty()) return std::nullopt;
  std::sort(values.begin(), values.end());
  return values[(values.size() - 1) / 2];
}

}  // namespace

std::optional<Verdict> SelfDischargeWatch::weigh(const Day& day, const Reading& now,
                                                 const Pack& pack, const AlarmContext& context) {
  if (day.from_c && now.temperature_c &&
      std::abs(*now.temperature_c - *day.from_c) > kLikeTemperatureC) {
    return std::nullopt;
  }
  const double days = day.seconds / kSecondsPerDay;
  const double drawn_pct = 100 * day.drawn_mah / context.size_mah();
  if (std::abs(drawn_pct) > 3 * days) return std::nullopt;

  // A full LFP cell sinks to its plateau for days without losing charge.
  const double top_v = pack.chemistry == Chemistry::kLfp ? 3.33 * pack.series : pack.likely.high;
  const double from_v = std::min(day.from_v, top_v);
  // The curve is a typical one, so the counted drain is allowed three times over.
  const double lost_pct =
      pack.level_pct(from_v) - pack.level_pct(voltage_v_) - 3 * std::max(drawn_pct, 0.0);
  const double rate = std::max(lost_pct, 0.0) / days;
  const double usual_limit = own_pct_per_day_
                                 ? std::clamp(3 * *own_pct_per_day_, 1.0, kSelfDischargePctPerDay)
                                 : kSelfDischargePctPerDay;
  const double limit = context.limits.self_discharge_pct_per_day.value_or(usual_limit);
  const bool beyond_drift = from_v - voltage_v_ >= 0.002 * pack.likely.settled;
  const bool bad = rate >= limit && beyond_drift;
  if (!bad) own_pct_per_day_ = std::lerp(own_pct_per_day_.value_or(rate), rate, 0.1);
  return Verdict{bad, rate < limit / 2, rate >= 5 * limit, rate, limit};
}

std::optional<Verdict> SelfDischargeWatch::add(const Step& step, const AlarmContext& context) {
  const Reading& now = step.now;
  if (!now.voltage_v || !context.pack) return std::nullopt;
  const Pack& pack = *context.pack;
  // With no current sensor, a leak looks like a load.
  if (!now.current_ma || std::abs(*now.current_ma) > context.size_mah() / 50 || step.gap ||
      pack.primary()) {
    rested_s_ = 0;
    day_.reset();
    return std::nullopt;
  }
  const double share = rested_s_ == 0 ? 1 : std::min(1.0, step.seconds / kSmoothOverS);
  voltage_v_ += share * (*now.voltage_v - voltage_v_);
  rested_s_ += step.seconds;
  const double relaxation_s = (pack.chemistry == Chemistry::kLeadAcid ? 1 : 0.5) * kSecondsPerDay;
  if (rested_s_ < relaxation_s) return std::nullopt;

  std::optional<Verdict> verdict;
  if (day_) {
    day_->seconds += step.seconds;
    day_->drawn_mah += *now.current_ma * step.seconds / kSecondsPerHour;
    if (day_->seconds < kSecondsPerDay) return std::nullopt;
    verdict = weigh(*day_, now, pack, context);
  }
  day_ = Day{voltage_v_, now.temperature_c};
  return verdict;
}

std::optional<Verdict> CapacityWatch::add(Basis basis, const Measurement& measurement,
                                          const Limits& limits) {
  if (basis_ != static_cast<uint32_t>(basis)) {
    recent_.clear();
    best_ = 0;
  }
  basis_ = static_cast<uint32_t>(basis);
  recent_.slide(measurement);
  if (recent_.size() < 2 * kLowMeasurements) return std::nullopt;
  const std::span<const Measurement> all(recent_);
  const auto older = all.first(all.size() - kLowMeasurements);
  const double before = middle(older, &Measurement::size).value_or(0);
  const auto load_ma = middle(older, &Measurement::load_ma);
  const auto temperature_c = middle(older, &Measurement::temperature_c);
  best_ = std::max(best_, before);
  if (best_ <= 0) return std::nullopt;

  double after = 0;
  bool harsher = false;
  for (const Measurement& each : all.last(kLowMeasurements)) {
    after = std::max(after, each.size);
    harsher = harsher || (load_ma && each.load_ma > 1.3 * *load_ma) ||
              (temperature_c && each.temperature_c &&
               *each.temperature_c < *temperature_c - kLikeTemperatureC);
  }
  const double loss_pct = 100 * (before - after) / best_;
  const double limit = limits.capacity_loss_pct.value_or(kCapacityLossPct);
  return Verdict{loss_pct >= limit && !harsher, loss_pct < limit / 2, false, loss_pct, limit};
}

std::optional<Verdict> CapacityWatch::add(double capacity_mah, const Limits& limits) {
  return add(Basis::kMeasuredCapacity, {capacity_mah}, limits);
}

std::optional<Verdict> CapacityWatch::add(const Cycle& cycle, const AlarmContext& context) {
  if (cycle.phase != Phase::kDischarge || !cycle.charge_mah) return std::nullopt;
  const double hours = std::max(seconds_between(cycle.start, cycle.end), 1.0) / kSecondsPerHour;
  Measurement measurement{*cycle.charge_mah, *cycle.charge_mah / hours, cycle.temperature_mean_c};
  if (cycle.complete) {
    patience_ = kPartialsBetweenComplete;
    return add(Basis::kMeasuredCapacity, measurement, context.limits);
  }
  if (patience_ > 0) {
    --patience_;
    return std::nullopt;
  }

  const Health* health = context.health;
  if (health == nullptr || !health->soh_pct || health->basis == Basis::kMeasuredCapacity) {
    return std::nullopt;
  }
  measurement.size = *health->soh_pct;
  return add(health->basis, measurement, context.limits);
}

std::optional<Verdict> resistance_rise(const Health& health, const AlarmContext& context) {
  if (!health.resistance_rise_pct) return std::nullopt;
  const double rise = *health.resistance_rise_pct;
  // A coin cell's resistance multiplies in the normal course of emptying.
  const bool primary = context.pack && context.pack->primary();
  const double limit = context.limits.resistance_rise_pct.value_or(primary ? 400 : 50);
  return Verdict{rise >= limit, rise < limit / 2, false, rise, limit};
}

}  // namespace gaugeway::analytics
