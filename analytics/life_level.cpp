#include "life_level.hpp"

#include <algorithm>

#include "reading.hpp"

namespace gaugeway::analytics {
namespace {

constexpr double kEmptyPct = 1;
constexpr double kReplacePct = 10;
constexpr double kFairPct = 30;
constexpr double kPointEveryS = 600;
/// A level that follows the voltage moves by less than this with the weather.
constexpr double kRefillPoints = 15;
/// One step tells no pace, because it is not known how near it the level began.
constexpr double kLeastFallPoints = 2;
constexpr double kLongestDays = 100 * 365.25;

}  // namespace

void LevelOnly::add(Moment at, double level_pct) {
  level_pct = std::min(level_pct, 100.0);
  const double before = last_ ? level_pct_ : level_pct;
  const double held_above = std::min(before, level_pct);
  if (!last_ || held_above >= std::min(top_pct_, lowest_pct_ + kRefillPoints)) {
    if (const auto line = trend({})) earlier_pace_ = -line->slope;
    descent_ = {};
    top_pct_ = lowest_pct_ = held_above;
  }
  last_ = at;
  level_pct_ = level_pct;
  lowest_pct_ = std::min(lowest_pct_, std::max(before, level_pct));
  const auto previous = descent_.last();
  if (level_pct < top_pct_ && (!previous || seconds_between(previous->at, at) >= kPointEveryS)) {
    descent_.add(at, 0, level_pct);
  }
}

std::optional<Line> LevelOnly::trend(std::optional<int64_t> since_wall_ms) const {
  if (!descent_.last() || descent_.early() - descent_.present() < kLeastFallPoints) {
    return std::nullopt;
  }
  const FadeCurve curve = to_curve(descent_.points(since_wall_ms), &History::Point::day, 1);
  for (const double share : {0.75, 1.0}) {
    const auto line = fit_line(curve, share);
    if (line && line->falls() && -line->slope * line->span >= kLeastFallPoints) return line;
  }
  return std::nullopt;
}

Health LevelOnly::health(const Question& question) const {
  if (!last_ || last_->wall_ms < question.since_wall_ms.value_or(INT64_MIN)) {
    return {.needs = "a reading of the state of charge"};
  }
  Health health{.basis = Basis::kStateOfCharge};
  health.score = std::clamp(level_pct_, 0.0, 100.0);
  health.status = level_pct_ <= kFairPct ? HealthStatus::kFair : HealthStatus::kGood;
  if (level_pct_ <= kReplacePct) health.status = HealthStatus::kReplace;
  if (trend(question.since_wall_ms)) health.trend = Trend::kDeclining;
  return health;
}

RemainingLife LevelOnly::life(const Question& question) const {
  const Health state = health(question);
  RemainingLife life{.basis = state.basis, .current_health = state.score, .needs = state.needs};
  if (!state.score) return life;
  if (level_pct_ <= kEmptyPct) {
    life.status = LifeStatus::kEndOfLife;
    life.remaining_days = Estimate{};
    return life;
  }
  double days = 0;
  double doubt = 2;
  if (const auto line = trend(question.since_wall_ms)) {
    // The line smooths the steps, but must not stray from a level that has jumped.
    const double slack = 1 + 3 * line->scatter;
    days =
        std::max(std::clamp(line->end, level_pct_ - slack, level_pct_ + slack), 1.0) / -line->slope;
    doubt = 1.3 + std::min(2.0, 0.05 * days / line->span);
  } else if (earlier_pace_ > 0) {
    days = level_pct_ / earlier_pace_.value_or(1);
  } else {
    life.needs = "a steady fall in its level of over three points";
    return life;
  }
  days = std::min(days, kLongestDays);
  life.status = LifeStatus::kOk;
  life.remaining_days = Estimate{days, days / doubt, std::min(days * doubt, kLongestDays)};
  return life;
}

}  // namespace gaugeway::analytics
