#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace gaugeway::profile {

/// Weighted linear least squares in which some unknowns may not be negative.
class LeastSquares {
 public:
  struct Term {
    size_t unknown = 0;
    double factor = 0;
  };

  /// The first `non_negative` of the unknowns are held at or above zero.
  LeastSquares(size_t unknowns, size_t non_negative);

  /// Asks that the terms add up to `target`. `weight` is one over the variance.
  void add(std::span<const Term> terms, double target, double weight);

  /// What was added must determine every unknown.
  std::vector<double> solve() const;

 private:
  size_t size_;
  size_t non_negative_;
  std::vector<double> normal_;  ///< `size_` by `size_`, symmetric.
  std::vector<double> right_;
};

}  // namespace gaugeway::profile
