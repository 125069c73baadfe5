#pragma once

// A block is a compressed run of one device's samples, with a summary that outlives them.

#include <array>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "base/record.hpp"
#include "store/devices.hpp"
#include "store/range_set.hpp"

namespace gaugeway::store {

/// Which of a device's samples to read.
struct Selection {
  Range numbers{0, std::numeric_limits<int64_t>::max()};
  int64_t since_wall_ms = std::numeric_limits<int64_t>::min();
  int64_t until_wall_ms = std::numeric_limits<int64_t>::max();  ///< Not included.
};

/// In the unit of the sample's member.
struct Spread {
  int64_t min = 0;
  int64_t mean = 0;
  int64_t max = 0;

  bool operator==(const Spread&) const = default;
};

/// The fields of `Block::summary`, by their names in `kSampleFields`. The order is the format's.
inline constexpr std::array<std::string_view, 6> kSummaryFields = {
    "voltage_v", "temperature_c", "soc_pct", "current_ma", "coulomb_mah", "soh_pct"};

struct Block {
  int64_t id = 0;
  DeviceId device = 0;
  Range numbers;
  int64_t min_wall_ms = 0;
  int64_t max_wall_ms = 0;
  int64_t first_clock_ms = 0;
  int64_t raw_bytes = 0;  ///< 0 once the samples have made way for newer ones.
  std::array<std::optional<Spread>, kSummaryFields.size()> summary;
};

/// A block as it is written, before it has a device.
struct PackedBlock {
  int64_t count = 0;
  int64_t min_wall_ms = 0;
  int64_t max_wall_ms = 0;
  int64_t first_clock_ms = 0;
  Bytes summary;
  Bytes data;
};

PackedBlock pack_block(std::span<const Record> records);

/// Adds the block that starts at sample `first`, or replaces it.
void save_block(Database& db, DeviceId device, int64_t first, const PackedBlock& block);

/// Up to `limit` blocks that hold any of `selection`, in order.
std::vector<Block> find_blocks(Database& db, DeviceId device, const Selection& selection,
                               int64_t limit = -1);

/// Up to `limit` blocks of any device that still have their samples, oldest first.
std::vector<Block> raw_blocks_after(Database& db, int64_t id, int64_t limit);

/// The block must still have its samples.
std::vector<Record> load_samples(Database& db, const Block& block);

void shift_block(Database& db, const Block& block, int64_t step_ms);
void drop_samples(Database& db, const Block& block);
int64_t total_raw_bytes(Database& db);

}  // namespace gaugeway::store
