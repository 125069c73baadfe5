#include "phases.hpp"

#include <algorithm>
#include <cmath>

#include "history.hpp"

namespace gaugeway::analytics {
namespace {

constexpr double kLeastDepthPct = 30;
constexpr double kLikeDepthPoints = 10;
/// After this many charges of another depth, the habit has changed and the trend starts afresh.
constexpr uint32_t kChargesForNewHabit = 10;
constexpr uint32_t kChargesForTrend = 6;

}  // namespace

void Phases::describe(Cycle& in_progress) const {
  if (!last_end_) return;
  in_progress.rest_before_s = std::max(0.0, seconds_between(*last_end_, in_progress.start));
}

void Phases::close(Cycle& cycle) {
  describe(cycle);
  last_end_ = cycle.end;
  if (cycle.phase == Phase::kCharge && !cycle.interrupted && cycle.depth_pct >= kLeastDepthPct) {
    time_charge(seconds_between(cycle.start, cycle.end), cycle.depth_pct.value_or(0));
  }
}

void Phases::time_charge(double seconds, double depth_pct) {
  if (charges_ == 0 || std::abs(depth_pct - usual_depth_pct_) > kLikeDepthPoints) {
    if (charges_ >= 2 && ++unlike_ < kChargesForNewHabit) return;
    usual_depth_pct_ = depth_pct;
    charges_ = 0;
    early_s_.clear();
    recent_s_.clear();
  }
  unlike_ = 0;
  ++charges_;
  if (!early_s_.full()) early_s_.push_back(seconds);
  recent_s_.slide(seconds);
}

void Phases::describe(Health& health) const {
  if (recent_s_.empty()) return;
  const double recent_s = median(recent_s_);
  health.charge_time_s = recent_s;
  if (charges_ >= kChargesForTrend && early_s_.full()) {
    health.charge_time_change_pct = 100 * (recent_s / std::max(median(early_s_), 1.0) - 1);
  }
}

}  // namespace gaugeway::analytics
