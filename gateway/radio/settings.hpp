#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "base/time.hpp"

namespace gaugeway::radio {

struct Settings {
  /// Such as "hci0". Without it, the first adapter that works.
  std::optional<std::string> adapter;
  /// If not empty, only these devices are followed.
  std::vector<Address> allow;
  /// Follow one device only: one that advertises this name.
  std::optional<std::string> device_name;
  size_t max_devices = 64;
  /// A link with no valid packet for this long is made anew. It stretches for a slower device.
  Millis silence_timeout{15'000};
  /// Switch on an adapter that is found powered off.
  bool power_on = true;
};

}  // namespace gaugeway::radio
