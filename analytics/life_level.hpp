#pragma once

#include <optional>

#include "gaugeway/analytics/assessment.hpp"
#include "history.hpp"

namespace gaugeway::analytics {

/// Follows a battery of which nothing is known but a level in whole percent, and forecasts the day
/// that it empties. A new cell and a recharge look alike: each begins a new descent.
class LevelOnly {
 public:
  void add(Moment at, double level_pct);

  Health health(const Question& question) const;
  RemainingLife life(const Question& question) const;

  void visit(auto& v) { v(last_, level_pct_, top_pct_, lowest_pct_, descent_, earlier_pace_); }

 private:
  std::optional<Line> trend(std::optional<int64_t> since_wall_ms) const;

  std::optional<Moment> last_;
  double level_pct_ = 0;
  // Of this descent, each held for two readings.
  double top_pct_ = 0;
  double lowest_pct_ = 0;
  History descent_;                     ///< From when the level left the top.
  std::optional<double> earlier_pace_;  ///< Points a day, in the last descent that showed one.
};

}  // namespace gaugeway::analytics
