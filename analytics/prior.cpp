#include "gaugeway/analytics/prior.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "history.hpp"

namespace gaugeway::analytics {
namespace {

constexpr size_t kSteps = 32;
/// One for each pair of heights in half of the steps.
constexpr size_t kMostSlopes = (kSteps / 2) * (kSteps / 2 + 1) / 2;
constexpr size_t kMedianReach = 2;
constexpr double kLeastMarginPoints = 0.05;
/// A stretch that is flat or rising, as after a rest, still counts this share of the whole fall.
constexpr double kLeastShareOfFall = 0.15;
constexpr double kLeastPace = 0.01;
/// The network corrects a straight line whose pace is greater by this, so a flat curve ends too.
constexpr double kHiddenPace = 0.2;

using Heights = std::array<double, kSteps + 1>;

/// Theil and Sen's slope over at most half of the steps, as points lost in all. Never negative.
double fall(const Heights& heights, size_t first, size_t last) {
  std::array<double, kMostSlopes> slopes{};
  size_t count = 0;
  for (size_t i = first; i < last; ++i) {
    for (size_t j = i + 1; j <= last; ++j)
      slopes[count++] = (heights[i] - heights[j]) / static_cast<double>(j - i);
  }
  double* middle = slopes.data() + count / 2;
  std::nth_element(slopes.data(), middle, slopes.data() + count);
  return std::max(*middle, 0.0) * kSteps;
}

/// A running median, which removes a recovery after a rest and leaves a steady fall as it is.
Heights smoothed(const Heights& heights) {
  Heights out = heights;
  for (size_t i = 1; i < kSteps; ++i) {
    const size_t reach = std::min({i, kSteps - i, kMedianReach});
    std::array<double, 2 * kMedianReach + 1> near{};
    double* end = std::copy_n(&heights[i - reach], 2 * reach + 1, near.data());
    std::nth_element(near.data(), &near[reach], end);
    out[i] = near[reach];
  }
  return out;
}

/// The points gained, after the first quarter in which a new cell may do that by itself.
double rises(const Heights& heights) {
  double sum = 0;
  for (size_t i = kSteps / 4; i < kSteps; ++i) sum += std::max(heights[i + 1] - heights[i], 0.0);
  return sum;
}

}  // namespace

FadeShape shape_of(const FadeCurve& curve, double from_cycle, double to_cycle,
                   double threshold_pct) {
  const double cycles = to_cycle - from_cycle;
  Heights heights;
  for (size_t i = 0; i <= kSteps; ++i)
    heights[i] = height_at(curve, from_cycle + cycles * static_cast<double>(i) / kSteps);
  const double gained = rises(heights);
  heights = smoothed(heights);

  const double start = *std::max_element(heights.begin(), heights.begin() + kSteps / 4 + 1);
  const double margin = std::max(heights.back() - threshold_pct, kLeastMarginPoints);
  const double whole = std::max(start - heights.back(), 0.0);
  const auto pace = [&](size_t first, size_t last) {
    return std::log((fall(heights, first, last) + kLeastShareOfFall * whole) / margin + kLeastPace);
  };
  const std::array paces = {pace(28, 32), pace(24, 32), pace(16, 24),
                            pace(8, 16),  pace(0, 8),   std::log(whole / margin + kLeastPace)};
  const double recent = (paces[0] + paces[1] + pace(16, 32)) / 3;

  FadeShape shape;
  auto& values = shape.values;
  values[FadeShape::kPace] = recent;
  for (size_t i = 0; i < paces.size(); ++i)
    values[FadeShape::kFirstBend + i] = 2 * (paces[i] - recent);
  // Beyond these limits the fit has seen nothing.
  values[FadeShape::kAge] = std::log(std::clamp(cycles, 3.0, 5000.0) / 200);
  values[FadeShape::kMargin] = std::log(std::min(margin, 50.0) / 10);
  values[FadeShape::kStart] = (std::clamp(start, 80.0, 115.0) - 100) / 5;
  values[FadeShape::kRoughness] = 3 * gained / (gained + 0.2 * whole + 0.1);
  return shape;
}

Belief LifePrior::believe(const FadeShape& shape) const {
  const auto& values = shape.values;
  double median = offset - std::log(std::exp(values[FadeShape::kPace]) + kHiddenPace);
  for (const Unit& unit : units) {
    median += unit.height * std::tanh(std::inner_product(values.begin(), values.end(),
                                                         unit.weights.begin(), unit.bias));
  }
  const double log_sigma = spread[0] + spread[1] * median + spread[2] * values[FadeShape::kAge] +
                           spread[3] * values[FadeShape::kMargin];
  return {median, std::min(std::exp(log_sigma), 1.5)};
}

}  // namespace gaugeway::analytics
