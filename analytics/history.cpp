#include "history.hpp"

#include <algorithm>
#include <cmath>

#include "gaugeway/analytics/forecast.hpp"
#include "reading.hpp"

namespace gaugeway::analytics {
namespace {

/// Bounds the square number of slopes for a caller's own long curve.
constexpr size_t kMostFittedPoints = 64;

History::Point blend(const History::Point& a, const History::Point& b, double share_of_b) {
  return {b.at, std::lerp(a.cycle, b.cycle, share_of_b), std::lerp(a.day, b.day, share_of_b),
          std::lerp(a.value, b.value, share_of_b)};
}

/// Tukey's rule for the end of a series: `end`, as far as the two values beside it make that
/// believable. Their plain median would flatten the end of a steady fade.
double end_value(double far, double near, double end) {
  const double middle = median({far, near, end});
  return median({end, middle, 3 * middle - 2 * far});
}

}  // namespace

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

std::optional<Line> fit_line(const FadeCurve& curve, double share) {
  if (curve.size() < kPointsForTrend) return std::nullopt;
  const double last = curve.back().cycle;
  const double from = last - share * (last - curve.front().cycle);
  size_t first = curve.size() - kPointsForTrend;
  while (first > 0 && curve[first - 1].cycle >= from) --first;
  const size_t stride = 1 + (curve.size() - first) / kMostFittedPoints;

  std::vector<double> values;
  for (size_t i = first; i < curve.size(); i += stride) {
    for (size_t j = i + stride; j < curve.size(); j += stride) {
      const double width = curve[j].cycle - curve[i].cycle;
      if (width > 1e-6) values.push_back((curve[j].soh_pct - curve[i].soh_pct) / width);
    }
  }
  if (values.empty()) return std::nullopt;
  Line line{.slope = median(values), .span = last - curve[first].cycle};
  values.clear();
  for (size_t i = first; i < curve.size(); ++i) {
    values.push_back(curve[i].soh_pct + line.slope * (last - curve[i].cycle));
  }
  line.end = median(values);
  for (double& value : values) value = std::abs(value - line.end);
  line.scatter = median(values);
  return line;
}

double height_at(const FadeCurve& curve, double cycle) {
  const auto next = std::partition_point(
      curve.begin(), curve.end(), [cycle](const FadePoint& point) { return point.cycle <= cycle; });
  if (next == curve.begin()) return next->soh_pct;
  const FadePoint& a = *(next - 1);
  if (next == curve.end()) return a.soh_pct;
  return a.soh_pct + (next->soh_pct - a.soh_pct) * (cycle - a.cycle) / (next->cycle - a.cycle);
}

void History::add(Moment at, double cycle, double value) {
  const Point point{at, cycle, seconds_between({}, at) / kSecondsPerDay, value};
  if (!first_.full()) first_.push_back(value);
  recent_.slide(point);
  if (recent_.size() == 1) append(point);
  if (!recent_.full()) return;
  Point middle = recent_[1];
  middle.value = present();
  append(middle);
}

void History::append(const Point& point) {
  if (!points_.empty() && filled_ < stride_) {
    points_.back() = blend(points_.back(), point, 1.0 / ++filled_);
    return;
  }
  filled_ = 1;
  if (points_.full()) {
    // The first stays as it is, to say where the history starts.
    const size_t half = points_.size() / 2;
    for (size_t i = 1; i <= half; ++i) points_[i] = blend(points_[2 * i - 1], points_[2 * i], 0.5);
    points_.resize(half + 1);
    stride_ *= 2;
  }
  points_.push_back(point);
}

std::optional<History::Point> History::last() const {
  if (recent_.empty()) return std::nullopt;
  return recent_.back();
}

double History::early() const {
  return first_.empty() ? present() : median(first_);
}

double History::present() const {
  std::vector<double> values;
  for (const Point& point : recent_) values.push_back(point.value);
  return median(values);
}

std::vector<History::Point> History::points(std::optional<int64_t> since_wall_ms) const {
  std::vector<Point> out = points_;
  if (recent_.size() > 1) {
    // The newest has no successor to vouch for it yet.
    out.push_back(recent_.back());
    if (recent_.full() && first_.full()) {
      out.front().value = end_value(first_[2], first_[1], first_[0]);
      out.back().value = end_value(recent_[0].value, recent_[1].value, recent_[2].value);
    }
  }
  if (since_wall_ms) {
    std::erase_if(out, [&](const Point& point) { return point.at.wall_ms < *since_wall_ms; });
  }
  return out;
}

FadeCurve to_curve(const std::vector<History::Point>& points, double History::Point::*axis,
                   double pct_per_unit) {
  FadeCurve curve;
  for (const auto& point : points) curve.push_back({point.*axis, point.value * pct_per_unit});
  return curve;
}

bool ages_by_cycle(const std::vector<History::Point>& points) {
  return !points.empty() && points.back().cycle - points.front().cycle >= 2;
}

}  // namespace gaugeway::analytics
