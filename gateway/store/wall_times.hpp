#pragma once

#include <limits>
#include <vector>

#include "store/series.hpp"

namespace gaugeway::store {

/// Gives each sample of a device a millisecond of its own: InfluxDB merges points that share one.
/// It has work to do only where a clock that went back makes new samples overlap old ones.
class WallTimes {
 public:
  /// The first millisecond from `wall_ms` on that neither an earlier claim nor a sample numbered
  /// below `end` has. Rising requests get rising answers.
  int64_t claim(Database& db, const Series& series, int64_t end, int64_t wall_ms);

 private:
  int64_t asked_ = std::numeric_limits<int64_t>::min();
  int64_t given_ = std::numeric_limits<int64_t>::min();
  int64_t known_until_ = std::numeric_limits<int64_t>::min();
  std::vector<int64_t> taken_;  ///< Sorted: from `asked_` up to `known_until_`.
};

}  // namespace gaugeway::store
