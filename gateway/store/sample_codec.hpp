#pragma once

// Samples as columns of differences. docs/store-format.md gives the layout.

#include <limits>
#include <span>
#include <vector>

#include "base/record.hpp"
#include "store/bytes.hpp"

namespace gaugeway::store {

inline constexpr size_t kMaxRunSamples = 2048;

/// Appends 1 to kMaxRunSamples records. Wall times are written relative to `base_wall_ms`, so a
/// run can be moved in time without being rewritten.
void encode_samples(std::span<const Record> records, int64_t base_wall_ms, Bytes& out);

/// Throws Fault unless `bytes` are exactly one run.
std::vector<Record> decode_samples(ByteView bytes, int64_t base_wall_ms);

/// The number of records in a run, without decoding it.
size_t count_samples(ByteView bytes);

/// How many records there are, and the span of their wall times.
struct Extent {
  int64_t count = 0;
  int64_t min_wall_ms = std::numeric_limits<int64_t>::max();
  int64_t max_wall_ms = std::numeric_limits<int64_t>::min();
};

/// Widens `extent` by a run whose base is 0. It reads only the run's times.
void measure_samples(ByteView bytes, Extent& extent);

}  // namespace gaugeway::store
