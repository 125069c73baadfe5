#pragma once

#include <optional>

#include "archive.hpp"
#include "gaugeway/analytics/assessment.hpp"
#include "gaugeway/analytics/cycle.hpp"
#include "reading.hpp"

namespace gaugeway::analytics {

/// The timing of a battery's phases: the rests between them, and how long a charge takes.
class Phases {
 public:
  /// Sets the rest before a cycle that has ended, and takes note of it.
  void close(Cycle& cycle);
  void describe(Cycle& in_progress) const;
  void describe(Health& health) const;

  void visit(auto& v) { v(last_end_, usual_depth_pct_, unlike_, charges_, early_s_, recent_s_); }

 private:
  void time_charge(double seconds, double depth_pct);

  std::optional<Moment> last_end_;
  // Charges are compared only with those of a like depth.
  double usual_depth_pct_ = 0;
  uint32_t unlike_ = 0;  ///< Successive charges of another depth.
  uint32_t charges_ = 0;
  Bounded<double, 3> early_s_;
  Bounded<double, 3> recent_s_;
};

}  // namespace gaugeway::analytics
