#pragma once

#include <optional>
#include <vector>

#include "archive.hpp"
#include "gaugeway/analytics/assessment.hpp"

namespace gaugeway::analytics {

/// `values` must not be empty.
double median(std::vector<double> values);

/// A straight line through the end of a curve, which outliers and recoveries hardly move.
struct Line {
  double slope = 0;    ///< For each unit of `FadePoint::cycle`.
  double end = 0;      ///< Its height at the last point.
  double span = 0;     ///< The width that it was fitted over.
  double scatter = 0;  ///< The median distance of the points from it.

  /// It falls by more than scatter or rounding would explain.
  bool falls() const { return -slope * span > 2 * scatter + 0.05; }
};

/// Theil and Sen's line through the last `share` of `curve`. Empty with too few distinct points.
std::optional<Line> fit_line(const FadeCurve& curve, double share);

/// Interpolated, and level beyond the ends. `curve` must not be empty.
double height_at(const FadeCurve& curve, double cycle);

/// One quantity over a battery's whole life, in fixed room: when that is full, neighbours merge.
class History {
 public:
  struct Point {
    Moment at;  ///< Of the last measurement in it; the rest are means.
    double cycle = 0;
    double day = 0;  ///< By the device's clock.
    double value = 0;

    void visit(auto& v) { v(at, cycle, day, value); }
  };

  void add(Moment at, double cycle, double value);

  std::optional<Point> last() const;
  /// The medians of the first three and of the last three measurements. There must be one.
  double early() const;
  double present() const;
  /// Oldest first, with single outliers removed.
  std::vector<Point> points(std::optional<int64_t> since_wall_ms = {}) const;

  void visit(auto& v) { v(first_, recent_, points_, stride_, filled_); }

 private:
  void append(const Point& point);

  Bounded<double, 3> first_;
  Bounded<Point, 3> recent_;
  Bounded<Point, 49> points_;  ///< The first measurement, and an even number more.
  uint32_t stride_ = 1;        ///< Measurements in each point.
  uint32_t filled_ = 0;        ///< Measurements in the last point.
};

FadeCurve to_curve(const std::vector<History::Point>& points, double History::Point::*axis,
                   double pct_per_unit);
/// A standby battery ages without cycling, so its axis is time.
bool ages_by_cycle(const std::vector<History::Point>& points);

}  // namespace gaugeway::analytics
