#pragma once

#include <optional>

#include "span.hpp"

namespace gaugeway::analytics {

/// For a device with no current sensor: cuts the swings of its charge level into cycles.
class SwingCycles {
 public:
  /// `discharges` counts those that have ended.
  std::optional<Ended> add(const Step& step, double level_pct, int64_t discharges);
  std::optional<Cycle> in_progress(int64_t discharges) const;
  /// It has risen further and for longer than the end of a load or a warm day would explain.
  bool charging() const;

  void visit(auto& v) { v(leg_, tail_, level_pct_, from_pct_, to_pct_, back_s_); }

 private:
  Span leg_;                         ///< Up to the furthest level so far.
  Span tail_;                        ///< Since then.
  std::optional<double> level_pct_;  ///< Smoothed.
  double from_pct_ = 0;
  double to_pct_ = 0;
  double back_s_ = 0;  ///< How long the level has been well back from `to_pct_`.
};

}  // namespace gaugeway::analytics
