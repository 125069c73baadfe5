#pragma once

#include <cstdint>
#include <vector>

namespace gaugeway::store {

/// Beyond any real count, and safe to add to.
inline constexpr int64_t kMaxSampleNumber = int64_t{1} << 48;

/// The sample numbers from `begin` up to, but without, `end`. Each device counts from 0.
struct Range {
  int64_t begin = 0;
  int64_t end = 0;

  int64_t size() const { return end - begin; }
  bool operator==(const Range&) const = default;
};

class RangeSet {
 public:
  void add(Range range);

  /// How many numbers of `range` are not in the set.
  int64_t missing(Range range) const;

  /// The runs of numbers below `end` that are not in the set, lowest first.
  std::vector<Range> gaps(int64_t end) const;

  /// In order, neither empty nor touching.
  const std::vector<Range>& ranges() const { return ranges_; }

 private:
  std::vector<Range> ranges_;
};

}  // namespace gaugeway::store
