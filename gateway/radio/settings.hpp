#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "base/time.hpp"

namespace gaugeway::radio {

struct Settings {
  /// Such as "hci0". Without it, every powered adapter.
  std::optional<std::string> adapter;
  /// If not empty, only these devices are followed.
  std::vector<Address> allow;
  /// Follow one device only: one that advertises this name.
  std::optional<std::string> device_name;
  /// Followed whatever they advertise, without shutting out the others.
  std::vector<Address> listed;
  size_t max_devices = 1000;
  /// On each adapter. A lower limit is still learned.
  std::optional<size_t> max_links;
  /// Between the visits to a device that has only the standard Battery Service.
  Millis level_interval{600'000};
  /// Pair with each followed device, and take nothing from one that is not paired.
  bool bond = false;
  /// A link with no valid packet for this long is made anew. It stretches for a slower device.
  Millis silence_timeout{15'000};
  /// Switch on an adapter that is found powered off.
  bool power_on = true;
};

}  // namespace gaugeway::radio
