// Remaining life, from the evidence that Ageing keeps.

#include "ageing.hpp"
#include "gaugeway/analytics/forecast.hpp"

namespace gaugeway::analytics {
namespace {

/// The forecast thinks in cycles. For a battery that does none, this many days stand for one.
constexpr double kStandbyDaysPerCycle = 7;
constexpr double kCoinCellMah = 225;
constexpr double kLeastDrainS = 300;
constexpr double kPrimaryEmptyPct = 1;
constexpr double kLongestLifeDays = 100 * 365.25;
constexpr double kLevelEveryS = 600;
constexpr double kDrainMemoryS = 7 * kSecondsPerDay;
constexpr double kNewCellPoints = 30;

/// At the rate of the later half of `points`.
double days_per_cycle(const std::vector<History::Point>& points) {
  const auto& last = points.back();
  const auto& middle = points[points.size() / 2];
  const auto& from = last.cycle - middle.cycle >= 1 ? middle : points.front();
  return (last.day - from.day) / (last.cycle - from.cycle);
}

Estimate days(double value, double low, double high) {
  const auto held = [](double count) { return count > 0 ? std::min(count, kLongestLifeDays) : 0; };
  return {held(value), held(low), held(high)};
}

}  // namespace

void Ageing::add_level(const Step& step, const Pack& pack) {
  const Reading& now = step.now;
  if (now.current_ma && !step.gap) {
    const double kept = kDrainMemoryS / (kDrainMemoryS + step.seconds);
    drained_mah_ = kept * drained_mah_ + *now.current_ma * step.seconds / kSecondsPerHour;
    drained_s_ = kept * drained_s_ + step.seconds;
  }
  const auto previous = level_.last();
  if (previous && seconds_between(previous->at, now.at) < kLevelEveryS && !step.gap) return;
  std::optional<double> level = now.soc_pct;
  if (!last_.soc_pct && now.voltage_v) level = pack.level_pct(*now.voltage_v);
  if (!level) return;
  // A new cell starts afresh; so does a gauge that has changed its mind.
  if (previous && *level - level_.present() > kNewCellPoints) level_ = {};
  level_.add(now.at, 0, std::min(*level, 100.0));
}

RemainingLife Ageing::primary_life(const Question& question, const Context& context) const {
  const Health state = primary_health(question);
  RemainingLife life{.basis = state.basis, .current_health = state.score, .needs = state.needs};
  if (!state.score) return life;
  if (*state.score <= kPrimaryEmptyPct) {
    life.status = LifeStatus::kEndOfLife;
    life.remaining_days = Estimate{};
    return life;
  }
  if (drained_s_ >= kLeastDrainS && drained_mah_ > 0) {
    const double by_level = *state.score / 100 * context.battery.rated_mah.value_or(kCoinCellMah);
    const double left_mah = last_.charge_mah > 0 ? last_.charge_mah.value_or(0) : by_level;
    const double left = left_mah / drained_mah_ * drained_s_ / kSecondsPerDay;
    // Less than a day has not shown the daily round of the load.
    const double doubt = drained_s_ < kSecondsPerDay ? 2 : 1.25;
    life.status = LifeStatus::kOk;
    life.basis = Basis::kDrain;
    life.remaining_days = days(left, 0.9 * left / doubt, left * doubt);
    return life;
  }
  const auto line =
      fit_line(to_curve(level_.points(question.since_wall_ms), &History::Point::day, 1), 0.75);
  if (!line || !line->falls() || -line->slope * line->span < 1) {
    life.needs = "five minutes of measured current, or a steady fall in the charge of over 1%";
    return life;
  }
  const double left = line->end / -line->slope;
  const double doubt = (life.basis == Basis::kVoltage ? 2 : 1.3) +
                       std::min(2.0, 0.05 * std::max(left, 0.0) / line->span);
  life.status = LifeStatus::kOk;
  life.remaining_days = days(left, left / doubt, left * doubt);
  return life;
}

RemainingLife Ageing::life(const Question& question, std::span<const FadeCurve> peers,
                           const Context& context) const {
  if (context.primary) return primary_life(question, context);
  const Health state = health(question, context);
  RemainingLife life{.basis = state.basis,
                     .current_health = state.soh_pct,
                     .current_cycles = cycles_,
                     .needs = state.needs};
  const Evidence found = evidence(question, context);
  if (found.history == nullptr) return life;

  const auto points = found.history->points(question.since_wall_ms);
  const bool by_cycle = ages_by_cycle(points);
  FadeCurve curve = to_curve(points, by_cycle ? &History::Point::cycle : &History::Point::day,
                             found.pct_per_unit);
  const double origin = by_cycle || curve.empty() ? 0 : curve.front().cycle;
  for (FadePoint& point : curve)
    point.cycle = (point.cycle - origin) / (by_cycle ? 1 : kStandbyDaysPerCycle);
  if (!curve.empty()) curve.back().soh_pct = state.soh_pct.value_or(0);
  const Forecast result =
      forecast(curve, by_cycle ? peers : std::span<const FadeCurve>{}, question.eol_threshold_pct);

  life.status = result.status;
  life.peers = result.peers;
  if (by_cycle) life.cycles_at_eol = result.cycles_at_eol;
  if (result.status == LifeStatus::kNotEnoughData) {
    life.needs = "five measurements of its health, a cycle or a day apart; it has " +
                 std::to_string(points.size());
  } else if (result.status == LifeStatus::kEndOfLife) {
    life.remaining_cycles = 0;
    life.remaining_days = Estimate{};
  } else if (result.cycles_at_eol && by_cycle) {
    Estimate& end = life.cycles_at_eol.emplace(*result.cycles_at_eol);
    for (double* cycle : {&end.value, &end.low, &end.high}) *cycle = std::max(*cycle, cycles_);
    life.remaining_cycles = end.value - cycles_;
    const double rate = days_per_cycle(points);
    life.remaining_days =
        days(rate * (end.value - cycles_), rate * (end.low - cycles_), rate * (end.high - cycles_));
  } else if (result.cycles_at_eol) {
    const Estimate& end = *result.cycles_at_eol;
    const double today = seconds_between({}, context.now) / kSecondsPerDay - origin;
    const auto left = [today](double cycle) { return cycle * kStandbyDaysPerCycle - today; };
    life.remaining_days = days(left(end.value), left(end.low), left(end.high));
  }
  return life;
}

FadeCurve Ageing::fade_curve(const Context& context) const {
  const Evidence found = evidence({}, context);
  if (context.primary || found.history == nullptr) return {};
  const auto points = found.history->points();
  if (!ages_by_cycle(points)) return {};
  return to_curve(points, &History::Point::cycle, found.pct_per_unit);
}

}  // namespace gaugeway::analytics
