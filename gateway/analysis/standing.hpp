#pragma once

#include <optional>
#include <vector>

#include "base/record.hpp"
#include "base/time.hpp"

namespace gaugeway::analysis {

/// What one gateway's findings last said of a device.
struct Standing {
  std::optional<Finding> health;
  std::optional<Finding> life;
  std::vector<Finding> open_anomalies;
};

/// The times of a device's first and last samples at this gateway.
struct Heard {
  int64_t first_wall_ms = 0;
  int64_t last_wall_ms = 0;
};

/// The fields of `gaugeway_device`, which docs/influxdb.md lists.
std::vector<Field> summarise(const Standing& standing, Heard heard, int64_t now_wall_ms,
                             Millis replace_within);

}  // namespace gaugeway::analysis
