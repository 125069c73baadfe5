#pragma once

// What is known about ageing before any peer is seen. bench/forecast_fit.py fits it.

#include <array>
#include <cstddef>

#include "gaugeway/analytics/assessment.hpp"

namespace gaugeway::analytics {

/// A stretch of a fade curve, in numbers of about unit size that unlike cells can share.
struct FadeShape {
  enum : size_t {
    /// The logarithm of the recent fade, carried on for as long again, over the margin left.
    kPace,
    /// Six more paces, against kPace: of the last eighth, of each quarter from the last to the
    /// first, and of the whole fall.
    kFirstBend,
    kAge = kFirstBend + 6,  ///< The logarithm of the stretch's cycles.
    kMargin,                ///< The logarithm of the points left above the threshold.
    kStart,                 ///< The early health.
    kRoughness,             ///< How much it has risen on its way down: slopes then say less.
    kSize
  };

  std::array<double, kSize> values{};
};

/// `curve` must not be empty, and `to_cycle` must be after `from_cycle`.
FadeShape shape_of(const FadeCurve& curve, double from_cycle, double to_cycle,
                   double threshold_pct);

/// A belief about the logarithm of the cycles left over the cycles in the stretch.
struct Belief {
  double median = 0;
  double sigma = 0;
};

struct LifePrior {
  static constexpr size_t kUnits = 48;

  /// Adds height * tanh(bias + weights . shape) to the median.
  struct Unit {
    double height = 0;
    double bias = 0;
    std::array<double, FadeShape::kSize> weights{};
  };

  double offset = 0;
  /// The logarithm of sigma: a constant, and weights of the median, kAge and kMargin.
  std::array<double, 4> spread{};
  double peer_reach = 0;  ///< The distance between shapes at which their likeness is 1/e.
  /// Half the width of the 80% interval in sigmas, with no peer and with ample peers.
  double alone_sigmas = 0;
  double fleet_sigmas = 0;
  std::array<Unit, kUnits> units{};

  Belief believe(const FadeShape& shape) const;
};

const LifePrior& built_in_prior();

}  // namespace gaugeway::analytics
