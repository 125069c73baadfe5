#pragma once

#include <deque>
#include <optional>
#include <string_view>
#include <vector>

#include "gaugeway/analytics/sample.hpp"
#include "sinks/history.hpp"

namespace gaugeway::query {

/// Turns one device's points of battery_telemetry, oldest first, back into its samples. The points
/// hold no uptime, so their time serves as the device's clock, and no reboot is seen.
class InfluxSamples {
 public:
  /// The fields that `take` expects, in order.
  static std::vector<std::string_view> fields();

  /// Empty for another gateway's copy of a sample that it has already given.
  std::optional<analytics::Sample> take(const sinks::Point& point);

 private:
  bool has_current_sensor_ = false;
  std::deque<analytics::Sample> recent_;
};

}  // namespace gaugeway::query
