#pragma once

#include <map>
#include <string>

#include "base/loop.hpp"
#include "bluez/object_tree.hpp"
#include "control/stack.hpp"
#include "device/device.hpp"

namespace gaugeway::sim {

struct Timing {
  double delay_scale = 0.05;  ///< Multiplies the delays of the real stack.
  std::chrono::milliseconds expiry{30'000};

  Clock::duration scaled(Clock::duration real) const {
    return std::chrono::duration_cast<Clock::duration>(real * delay_scale);
  }
};

/// What bluetoothd knows of a device.
struct DeviceRecord {
  std::string name;
  std::string alias;
  Strings uuids;
  bool bonded = false;
  bool trusted = false;
  bool blocked = false;
  bool was_connected = false;

  /// It neither expires nor is forgotten.
  bool kept() const { return bonded || (trusted && was_connected); }
};

/// What outlives the unplugging of an adapter.
struct AdapterHardware {
  bool present = true;
  bool blocked = false;
  std::map<Address, DeviceRecord> records;
};

/// What outlives one run of bluetoothd.
struct Machine {
  Fleet& fleet;
  ControllerFaults& faults;
  Timing timing;
  std::vector<AdapterHardware> adapters;
  bool quiet_connects = false;
  std::map<std::string, uint64_t, std::less<>> calls_to_ignore;  ///< By method, or "all".

  std::map<std::string, uint64_t> calls;  ///< By method.
  size_t most_pending_connects = 0;
};

}  // namespace gaugeway::sim
