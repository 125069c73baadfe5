#pragma once

#include <cstdint>

#include "base/time.hpp"

namespace gaugeway::store {

struct Settings {
  /// The most that a kill or a power cut can lose.
  Millis commit_interval{10'000};
  /// The cap on raw samples. Summaries and findings are outside it.
  int64_t max_raw_bytes = int64_t{2048} << 20;
  /// Reading every page first is too slow for a writer that starts once for each of many files.
  bool check_at_open = true;
};

}  // namespace gaugeway::store
