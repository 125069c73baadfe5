#include "store/wall_times.hpp"

#include <algorithm>

namespace gaugeway::store {

int64_t WallTimes::claim(Database& db, const Series& series, int64_t end, int64_t wall_ms) {
  constexpr int64_t kWindowMs = 600'000;
  if (wall_ms < asked_) *this = {};
  asked_ = wall_ms;
  wall_ms = std::max(wall_ms, given_ + 1);
  for (; wall_ms <= series.max_wall_ms(); ++wall_ms) {
    if (wall_ms >= known_until_) {
      taken_.clear();
      // The samples of a damaged block will never be sent, so they cannot collide.
      series.read(db, {{0, end}, wall_ms, wall_ms + kWindowMs}, [this](auto records) {
        for (const Record& record : records) taken_.push_back(record.sample.at.wall_ms);
      });
      std::sort(taken_.begin(), taken_.end());
      known_until_ = wall_ms + kWindowMs;
    }
    if (!std::binary_search(taken_.begin(), taken_.end(), wall_ms)) break;
  }
  return given_ = wall_ms;
}

}  // namespace gaugeway::store
