#pragma once

#include <cstdint>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway {

/// A row of a table of cycles: a capacity that was measured elsewhere.
struct Capacity {
  int64_t cycle = 0;
  double mah = 0;
  analytics::Moment at;
  bool timed = false;  ///< If not, `at.clock_ms` is the cycle, and only keeps the rows in order.
};

}  // namespace gaugeway
