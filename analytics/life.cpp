// Remaining life, from the evidence that Ageing keeps.

#include "ageing.hpp"
#include "gaugeway/analytics/forecast.hpp"

namespace gaugeway::analytics {
namespace {

constexpr double kLongestLifeDays = 100 * 365.25;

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

/// With days for cycles. The prior knows only cycled cells, so this is a straight line.
Forecast standby_forecast(const FadeCurve& curve, double threshold_pct) {
  if (!curve.empty() && curve.back().soh_pct < threshold_pct) return {LifeStatus::kEndOfLife};
  auto line = fit_line(curve, 0.5);
  // A gauge that reports whole points stands still for months.
  if (line && !line->falls()) line = fit_line(curve, 1);
  if (!line) return {};
  if (!line->falls()) return {LifeStatus::kNoFade};
  const double left = (curve.back().soh_pct - threshold_pct) / -line->slope;
  const double doubt = 1.3 + 0.3 * std::log1p(left / line->span);
  const double last = curve.back().cycle;
  return {LifeStatus::kOk, Estimate{last + left, last + left / doubt, last + left * doubt}};
}

}  // namespace

void Ageing::add_level(const Step& step, const Pack& pack) {
  // The levels are dropped while the battery is taken for a rechargeable one.
  if (!level_.last() && primary_.has_level()) primary_ = {};
  const auto level = primary_.add(step, pack);
  if (!level) return;
  if (primary_.is_new()) level_ = {};
  level_.add(step.now.at, 0, *level);
}

RemainingLife Ageing::primary_life(const Question& question, const Context& context) const {
  const Health state = primary_health(question);
  if (!state.score) return {.basis = state.basis, .needs = state.needs};
  RemainingLife life = primary_.life(state, question, context.battery.rated_mah, last_.charge_mah);
  if (auto& left = life.remaining_days) left = days(left->value, left->low, left->high);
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
  const double threshold = question.eol_threshold_pct;
  FadeCurve curve = to_curve(points, by_cycle ? &History::Point::cycle : &History::Point::day,
                             found.pct_per_unit);
  // Health alone says whether life is over, so that the two answers agree.
  if (const double soh = state.soh_pct.value_or(0); !curve.empty()) {
    curve.back().soh_pct = soh < threshold ? soh : std::max(curve.back().soh_pct, threshold);
  }
  const Forecast result =
      by_cycle ? forecast(curve, peers, threshold,
                          question.prior != nullptr ? *question.prior : built_in_prior())
               : standby_forecast(curve, threshold);

  life.status = result.status;
  life.peers = result.peers;
  if (by_cycle) life.cycles_at_eol = result.cycles_at_eol;
  if (result.status == LifeStatus::kNotEnoughData) {
    life.needs = "five measurements of its health, a cycle or a day apart; it has " +
                 std::to_string(points.size());
  } else if (result.status == LifeStatus::kNoFade) {
    life.needs = by_cycle ? "a fall in its health, or an older cell of the same model"
                          : "a fall in its health";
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
    const double today = seconds_between({}, context.now) / kSecondsPerDay;
    life.remaining_days = days(end.value - today, end.low - today, end.high - today);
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
