#pragma once

#include <deque>
#include <optional>
#include <string_view>
#include <vector>

#include "gaugeway/analytics/sample.hpp"
#include "sinks/history.hpp"

namespace gaugeway::query {

/// Turns one device's points of battery_telemetry, oldest first, back into its samples. Their time
/// serves as the device's clock, and no reboot is seen. The uptime only tells copies apart.
class InfluxSamples {
 public:
  /// The fields that `take` expects, in order.
  static std::vector<std::string_view> fields();

  /// Empty for another gateway's copy of a sample that it has already given.
  std::optional<analytics::Sample> take(const sinks::Point& point);

 private:
  struct Given {
    analytics::Sample sample;
    std::optional<uint32_t> uptime_ms;
  };

  bool is_copy(const Given& point) const;

  bool has_current_sensor_ = false;
  std::deque<Given> recent_;
};

}  // namespace gaugeway::query
