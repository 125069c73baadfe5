#pragma once

// A span of one device's samples, reduced to what a chart can show.

#include <array>
#include <vector>

#include "store/reader.hpp"
#include "web/json.hpp"

namespace gaugeway::web {

/// Both ends are included.
struct Span {
  int64_t from_wall_ms = 0;
  int64_t to_wall_ms = 0;
  int64_t points = 1;

  int64_t bucket_ms() const { return (to_wall_ms - from_wall_ms) / points + 1; }
};

class Buckets {
 public:
  /// One field, in the unit of the sample's member.
  struct Tally {
    int64_t count = 0;
    double sum = 0;
    int64_t min = INT64_MAX;
    int64_t max = INT64_MIN;
  };
  /// With a `count` of 0 it marks a gap.
  struct Row {
    int64_t count = 0;
    int64_t first_wall_ms = INT64_MAX;
    int64_t last_wall_ms = INT64_MIN;
    double offsets_ms = 0;  ///< The sum of its samples' times since the start of the span.
    std::array<Tally, store::kSummaryFields.size()> fields;
  };

  explicit Buckets(const Span& span) : span_(span), buckets_(span.points) {}

  /// Each ignores what is outside the span. A block counts as all lying at its middle.
  void add(std::span<const Record> records);
  void add(const store::Block& block);

  /// The buckets that hold anything, and the gaps between them.
  std::vector<Row> rows() const;

  /// Adds the members that docs/api.md lists to an object.
  void describe(Json& json) const;

 private:
  Row* place(int64_t first_wall_ms, int64_t last_wall_ms, int64_t count);

  Span span_;
  std::vector<Row> buckets_;
  bool summarised_ = false;
};

/// About the most samples that one request unpacks. Summaries stand for the others.
inline constexpr int64_t kMostUnpacked = 400'000;

Result<Buckets> read_buckets(store::Reader& reader, store::DeviceId device, const Span& span,
                             int64_t most_unpacked = kMostUnpacked);

}  // namespace gaugeway::web
