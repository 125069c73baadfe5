#include "swing_cycles.hpp"

namespace gaugeway::analytics {
namespace {

/// A level that follows the voltage moves by less than this with the load and the weather.
constexpr double kLeastSwingPoints = 20;
constexpr double kSustainedS = 120;
constexpr double kSmoothingS = 60;
constexpr double kDeepPoints = 50;
constexpr double kCompletePoints = 85;

}  // namespace

bool SwingCycles::charging() const {
  // A new coin cell rises in one jump, across a gap.
  return to_pct_ - from_pct_ >= kDeepPoints && !leg_.gap && leg_.seconds >= 5 * kSustainedS;
}

std::optional<Cycle> SwingCycles::in_progress(int64_t discharges) const {
  const double fall = from_pct_ - to_pct_;
  if (std::abs(fall) < kLeastSwingPoints) return std::nullopt;
  Cycle cycle = fall > 0 ? leg_.describe(Phase::kDischarge, discharges + 1)
                         : leg_.describe(Phase::kCharge, discharges);
  cycle.depth_pct = std::min(100.0, std::abs(fall));
  return cycle;
}

std::optional<Ended> SwingCycles::add(const Step& step, double level_pct, int64_t discharges) {
  if (!level_pct_) {
    level_pct_ = from_pct_ = to_pct_ = level_pct;
    leg_ = tail_ = Span::at(step.now);
    return std::nullopt;
  }
  double& level = *level_pct_;
  if (step.recalibration) {
    for (double* value : {&level, &from_pct_, &to_pct_}) *value += *step.recalibration;
  }
  level += (level_pct - level) * std::min(0.5, step.seconds / kSmoothingS);
  tail_.extend(Span::of(step));

  const double back = to_pct_ > from_pct_ ? to_pct_ - level : level - to_pct_;
  // Within a tenth of a point is a rest at the turning point, which is part of no discharge.
  if (back < (to_pct_ > from_pct_ ? 0.1 : -0.1)) {
    leg_.extend(tail_);
    tail_ = Span::at(step.now);
    if (back < 0) to_pct_ = level;
  }
  // Until the level first moves, no leg has begun.
  if (to_pct_ == from_pct_ && back < 0.1) leg_ = tail_ = Span::at(step.now);
  auto cycle = in_progress(discharges);
  const bool turned = back >= (cycle ? kLeastSwingPoints : std::abs(to_pct_ - from_pct_) + 0.1);
  back_s_ = turned ? back_s_ + step.seconds : 0;
  if (!turned || (cycle && (back_s_ < kSustainedS || !tail_.substantial()))) return std::nullopt;

  std::optional<Ended> ended;
  if (cycle) {
    const double depth = std::abs(to_pct_ - from_pct_);
    cycle->complete = depth >= kCompletePoints && !leg_.gap;
    ended = Ended{*cycle};
    if (cycle->phase == Phase::kDischarge && depth >= kDeepPoints && !leg_.gap &&
        !leg_.recalibrated) {
      ended->runtime_h = leg_.seconds / kSecondsPerHour * 100 / depth;
    }
  }
  leg_ = tail_;
  tail_ = Span::at(step.now);
  from_pct_ = to_pct_;
  to_pct_ = level;
  back_s_ = 0;
  return ended;
}

}  // namespace gaugeway::analytics
