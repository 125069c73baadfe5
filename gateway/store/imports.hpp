#pragma once

// What only imports put in the store.

#include <vector>

#include "base/capacity.hpp"
#include "store/devices.hpp"

namespace gaugeway::store {

/// How a log was laid into its device, so that more of the same log is laid alike.
struct Placement {
  std::optional<int64_t> origin_wall_ms;  ///< The log's time 0. Empty for a log with dates.
  bool positive_is_charge = false;

  bool operator==(const Placement&) const = default;
};

void save_placement(Database& db, DeviceId device, const Placement& placement);
/// Newest first.
std::vector<Placement> load_placements(Database& db, DeviceId device);

void save_capacity(Database& db, DeviceId device, const Capacity& capacity);
/// In the order of their cycles.
std::vector<Capacity> load_capacities(Database& db, DeviceId device);

}  // namespace gaugeway::store
