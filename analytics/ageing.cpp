#include "ageing.hpp"

#include "gaugeway/analytics/forecast.hpp"

namespace gaugeway::analytics {
namespace {

/// Better evidence gives way to worse once it is this many cycles, or days, older.
constexpr double kStaleCycles = 10;
constexpr double kStaleDays = 90;
constexpr double kPrimaryReplacePct = 10;
constexpr double kPrimaryFairPct = 30;

std::optional<Trend> trend_of(const FadeCurve& curve) {
  const auto line = fit_line(curve, 0.5);
  if (!line) return std::nullopt;
  return line->falls() ? Trend::kDeclining : Trend::kStable;
}

bool is_within(const std::optional<History::Point>& point, const Question& question) {
  return point && point->at.wall_ms >= question.since_wall_ms.value_or(INT64_MIN);
}

}  // namespace

std::string_view name(Basis basis) {
  constexpr std::array<std::string_view, kBasisCount> kNames = {"none",
                                                                "measured_capacity",
                                                                "device_reported",
                                                                "partial_discharge",
                                                                "runtime",
                                                                "drain",
                                                                "state_of_charge",
                                                                "voltage",
                                                                "measured_charge",
                                                                "gauge_scaled",
                                                                "relative_capacity",
                                                                "resistance"};
  return kNames.at(static_cast<size_t>(basis));
}

std::string_view name(HealthStatus status) {
  constexpr std::array<std::string_view, 4> kNames = {"not_enough_data", "good", "fair", "replace"};
  return kNames.at(static_cast<size_t>(status));
}

std::string_view name(Trend trend) {
  return trend == Trend::kStable ? "stable" : "declining";
}

std::string_view name(LifeStatus status) {
  constexpr std::array<std::string_view, 4> kNames = {"not_enough_data", "ok", "no_fade",
                                                      "end_of_life"};
  return kNames.at(static_cast<size_t>(status));
}

void Ageing::add(const Step& step, const std::optional<Pack>& pack) {
  const Reading& now = step.now;
  for (const auto value : {&Reading::soc_pct, &Reading::charge_mah}) {
    if (now.*value) last_.*value = now.*value;
  }
  if (now.soh_pct > 0) {
    last_.soh_pct = now.soh_pct;
    const auto previous = reported_.last();
    if (!previous || cycles_ - previous->cycle >= 0.5 ||
        seconds_between(previous->at, now.at) >= kSecondsPerDay) {
      reported_.add(now.at, cycles_, now.soh_pct.value_or(0));
    }
  }
  if (pack && pack->primary()) {
    add_level(step, *pack);
  } else if (level_.last()) {
    level_ = {};
  }
}

bool Ageing::add_cycle(const Ended& ended) {
  const Cycle& cycle = ended.cycle;
  const auto whole_mah = ended.partial_mah ? ended.partial_mah : cycle.charge_mah;
  if (cycle.phase == Phase::kCharge) {
    cycles_ += ended.unseen_depth;
  } else if (cycle.depth_pct) {
    cycles_ += *cycle.depth_pct / 100;
  } else if (cycle.charge_mah && whole_mah) {
    cycles_ += *cycle.charge_mah / *whole_mah;
  }
  const bool absolute = ended.size && ended.size->basis != Basis::kRelativeCapacity;
  if (!measured_.last() && (absolute || !partial_.last())) soh_at_first_capacity_ = last_.soh_pct;
  if (absolute) {
    measured_.add(cycle.end, cycles_, ended.size->mah);
    measured_basis_ = ended.size->basis;
  } else if (ended.partial_mah) {
    partial_.add(cycle.end, cycles_, *ended.partial_mah);
    partial_basis_ = Basis::kGaugeScaled;
  } else if (ended.size && !last_.soc_pct) {
    partial_.add(cycle.end, cycles_, ended.size->mah);
    partial_basis_ = Basis::kRelativeCapacity;
  } else if (ended.runtime_h) {
    runtime_.add(cycle.end, cycles_, *ended.runtime_h);
  } else {
    return false;
  }
  return true;
}

void Ageing::add_capacity(Moment at, double cycle, double capacity_mah) {
  cycles_ = cycle;
  measured_.add(at, cycle, capacity_mah);
  measured_basis_ = Basis::kMeasuredCapacity;
}

std::optional<double> Ageing::inferred_rating_mah() const {
  const History& history = measured_.last() ? measured_ : partial_;
  if (!history.last()) return std::nullopt;
  // A battery that was worn when first seen would pass for new, unless its gauge knows better.
  const double share = std::clamp(soh_at_first_capacity_.value_or(100) / 100, 0.2, 1.0);
  return std::max(history.early() / share, 1e-3);
}

std::optional<double> Ageing::present_mah() const {
  const History& history = measured_.last() ? measured_ : partial_;
  if (!history.last()) return std::nullopt;
  return std::max(history.present(), 1e-3);
}

Ageing::Evidence Ageing::evidence(const Question& question, const Context& context) const {
  const auto rating = context.battery.rated_mah ? context.battery.rated_mah : inferred_rating_mah();
  const auto pct_of = [](const History& history, std::optional<double> whole) {
    return history.last() ? 100 / std::max(whole.value_or(history.early()), 1e-3) : 0;
  };
  const Evidence measured{measured_basis_, &measured_, pct_of(measured_, rating)};
  const Evidence reported{Basis::kDeviceReported, &reported_, 1};
  const Evidence partial{partial_basis_, &partial_, pct_of(partial_, rating)};
  const Evidence runtime{Basis::kRuntime, &runtime_, pct_of(runtime_, {})};
  const std::array ranked = {measured, reported, partial, runtime};

  Evidence best;
  History::Point best_last;
  for (const Evidence& each : ranked) {
    const auto last = each.history->last();
    if (!last || !is_within(last, question)) continue;
    // A first measurement, compared with itself, says nothing.
    const bool relative = each.basis == Basis::kRuntime || each.basis == Basis::kRelativeCapacity;
    if (relative && each.history->points().size() < kPointsForTrend) continue;
    if (best.history == nullptr || last->cycle > best_last.cycle + kStaleCycles ||
        last->day > best_last.day + kStaleDays) {
      best = each;
      best_last = *last;
    }
  }
  return best;
}

Health Ageing::primary_health(const Question& question) const {
  Health health{.soh_pct = last_.soh_pct, .device_soh_pct = last_.soh_pct};
  if (!is_within(level_.last(), question)) {
    return {.needs = "a reading of the voltage or the state of charge"};
  }
  const double level = std::clamp(level_.present(), 0.0, 100.0);
  health.basis = last_.soc_pct ? Basis::kStateOfCharge : Basis::kVoltage;
  health.score = level;
  health.status = level <= kPrimaryFairPct ? HealthStatus::kFair : HealthStatus::kGood;
  if (level <= kPrimaryReplacePct) health.status = HealthStatus::kReplace;
  health.trend = trend_of(to_curve(level_.points(question.since_wall_ms), &History::Point::day, 1));
  return health;
}

Health Ageing::health(const Question& question, const Context& context) const {
  if (context.primary) return primary_health(question);
  const Evidence found = evidence(question, context);
  if (found.history == nullptr) {
    return {.needs = context.may_have_current
                         ? "one unbroken discharge from full to empty, or the rating and five "
                           "discharges of 35% of it"
                         : "five unbroken discharges over half of the charge, or a current sensor"};
  }
  Health health{.basis = found.basis, .device_soh_pct = last_.soh_pct};
  double soh = found.history->present() * found.pct_per_unit;
  if (found.basis == Basis::kDeviceReported) {
    soh = last_.soh_pct.value_or(soh);
  } else if (found.basis != Basis::kRuntime && found.basis != Basis::kRelativeCapacity) {
    health.capacity_mah = found.history->present();
  }
  if (const auto last = found.history->last(); last && cycles_ > last->cycle + kStaleCycles) {
    health.needs =
        "a complete discharge: no recent one was deep enough, or like the earlier ones, to measure";
  }
  health.soh_pct = soh;
  health.score = std::clamp(soh, 0.0, 100.0);
  const double threshold = question.eol_threshold_pct;
  health.status = soh < (100 + threshold) / 2 ? HealthStatus::kFair : HealthStatus::kGood;
  if (soh < threshold) health.status = HealthStatus::kReplace;
  const auto points = found.history->points(question.since_wall_ms);
  const auto axis = ages_by_cycle(points) ? &History::Point::cycle : &History::Point::day;
  health.trend = trend_of(to_curve(points, axis, found.pct_per_unit));
  return health;
}

}  // namespace gaugeway::analytics
