#include "resistance.hpp"

#include <algorithm>
#include <cmath>

#include "history.hpp"

namespace gaugeway::analytics {
namespace {

constexpr double kLeastStepC = 0.1;
constexpr double kLeastStepMa = 2;
/// Ten counts of a packet's voltage.
constexpr double kLeastFallV = 0.01;
constexpr double kLoadS = 30;
constexpr double kSteadyShare = 0.1;
constexpr double kLongestStepS = 90;
/// Near empty, the voltage collapses under any load.
constexpr double kLeastLevelPct = 20;
/// So that one burst of pulses cannot fill a series.
constexpr double kStepEveryS = 600;
/// Conditions are current until this many steps have been taken in others.
constexpr uint32_t kCurrentSteps = 12;
constexpr uint32_t kStepsForRise = 8;
constexpr double kWornRisePct = 50;
/// Doubled resistance is the customary end of life for a battery that must deliver power.
constexpr double kSpentRisePct = 100;

bool within_factor(double a, double b, double factor) {
  return a <= factor * b && b <= factor * a;
}

}  // namespace

void Resistance::Figure::inform(Health& health, bool primary) const {
  health.resistance_mohm = mohm;
  health.resistance_rise_pct = rise_pct;
  const double rise = rise_pct.value_or(0);
  if (primary || rise < kWornRisePct) return;
  if (health.status == HealthStatus::kGood) health.status = HealthStatus::kFair;
  if (health.status != HealthStatus::kNotEnoughData) return;
  health.basis = Basis::kResistance;
  health.status = rise < kSpentRisePct ? HealthStatus::kFair : HealthStatus::kReplace;
  // On the scale of capacity, where life customarily ends at 80.
  health.score = std::max(0.0, 100 - 20 * rise / kSpentRisePct);
  health.trend = Trend::kDeclining;
  health.needs.clear();
}

bool Resistance::Conditions::like(const Conditions& other) const {
  return temperature_c.has_value() == other.temperature_c.has_value() &&
         std::abs(temperature_c.value_or(0) - other.temperature_c.value_or(0)) <= 4 &&
         std::abs(level_pct - other.level_pct) <= 15 &&
         within_factor(step_ma, other.step_ma, 1.4) && within_factor(seconds, other.seconds, 2);
}

void Resistance::add(const Step& step, const std::optional<Pack>& pack,
                     std::optional<double> capacity_mah) {
  const Reading& a = step.before;
  const Reading& b = step.now;
  const bool known = a.current_ma && b.current_ma && a.voltage_v && b.voltage_v && pack &&
                     !step.gap && step.seconds <= kLongestStepS &&
                     *b.voltage_v >= pack->likely.critical;
  if (load_) {
    Load& load = *load_;
    Conditions& so_far = load.conditions;
    const bool steady = known && std::abs(*b.current_ma - load.unloaded_ma - so_far.step_ma) <
                                     kSteadyShare * so_far.step_ma;
    if (steady) {
      // Interpolating makes the figure independent of how often the device reports.
      const double share = std::min(1.0, (kLoadS - so_far.seconds) / step.seconds);
      load.fall_v = std::lerp(load.fall_v, load.unloaded_v - *b.voltage_v, share);
      so_far.seconds = std::min(kLoadS, so_far.seconds + step.seconds);
      if (so_far.seconds < kLoadS) return;
    }
    record(load, b.at);
    load_.reset();
  }
  if (!known) return;
  const double step_ma = *b.current_ma - *a.current_ma;
  if (step_ma < std::max(kLeastStepMa, kLeastStepC * capacity_mah.value_or(0)) ||
      step_ma < 2 * std::abs(*a.current_ma)) {
    return;
  }
  const Load load{{b.temperature_c, pack->level_pct(*a.voltage_v), step_ma, step.seconds},
                  *a.voltage_v,
                  *a.current_ma,
                  *a.voltage_v - *b.voltage_v};
  if (step.seconds < kLoadS) {
    load_ = load;
  } else {
    record(load, b.at);
  }
}

void Resistance::record(const Load& load, Moment at) {
  const Conditions& now = load.conditions;
  if (now.level_pct < kLeastLevelPct || load.fall_v < kLeastFallV || now.step_ma < kLeastStepMa)
    return;
  auto series = std::ranges::find_if(
      series_, [&now](const Series& each) { return each.conditions.like(now); });
  if (series == series_.end()) {
    // The longest series hold the battery's youth, so they are the last to make room.
    if (series_.full()) series_.erase(std::ranges::min_element(series_, {}, &Series::count));
    series = series_.insert(series_.end(), Series{.conditions = now});
  } else if (seconds_between(series->at, at) < kStepEveryS) {
    return;
  }
  const double mohm = 1e6 * load.fall_v / now.step_ma;
  if (!series->early_mohm.full()) series->early_mohm.push_back(mohm);
  series->recent_mohm.slide(mohm);
  series->at = at;
  series->last_step = ++steps_;
  ++series->count;
}

std::optional<double> Resistance::ohms_at(Moment start) const {
  for (const Series& each : series_) {
    if (!each.recent_mohm.empty() &&
        std::abs(seconds_between(start, each.at)) <= kLongestStepS + kLoadS) {
      return each.recent_mohm.back() / 1000;
    }
  }
  return std::nullopt;
}

std::optional<Resistance::Figure> Resistance::figure(std::optional<int64_t> since_wall_ms) const {
  // A sustained load says more than a blip that comes as often.
  const auto weight = [](const Series& each) { return each.count * each.conditions.seconds; };
  const Series* best = nullptr;
  for (const Series& each : series_) {
    if (steps_ - each.last_step > kCurrentSteps || each.recent_mohm.empty() ||
        each.at.wall_ms < since_wall_ms.value_or(INT64_MIN)) {
      continue;
    }
    if (best == nullptr || weight(each) > weight(*best)) best = &each;
  }
  if (best == nullptr) return std::nullopt;
  Figure figure{median(best->recent_mohm)};
  if (best->count >= kStepsForRise && best->early_mohm.full()) {
    figure.rise_pct = 100 * (figure.mohm / std::max(median(best->early_mohm), 1e-6) - 1);
  }
  return figure;
}

}  // namespace gaugeway::analytics
