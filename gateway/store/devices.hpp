#pragma once

#include <map>
#include <optional>
#include <string>

#include "base/address.hpp"
#include "gaugeway/analytics/battery.hpp"
#include "gaugeway/protocol/device.hpp"
#include "store/sql.hpp"

namespace gaugeway::store {

using DeviceId = int64_t;

struct Device {
  DeviceId id = 0;
  std::string name;  ///< The `device` tag. Whoever adds a device keeps it unique.
  std::optional<Address> address;
  std::string advertised_name;
  bool simulated = false;
  bool has_current_sensor = false;
  int64_t malformed = 0;   ///< Packets that could not be decoded.
  int64_t duplicates = 0;  ///< Samples that came again.
  analytics::Battery battery;
  std::optional<protocol::DeviceInfo> info;  ///< What it last said of itself.
  int64_t missed = 0;        ///< Samples that left its history before they were fetched.
  int64_t unknown_gaps = 0;  ///< Times that its whole history was lost.

  bool operator==(const Device&) const = default;
};

std::map<DeviceId, Device> load_devices(Database& db);
void save_device(Database& db, const Device& device);

}  // namespace gaugeway::store
