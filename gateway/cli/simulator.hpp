#pragma once

#include <sys/types.h>

#include <cstdio>
#include <memory>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "base/result.hpp"
#include "gaugeway/analytics/battery.hpp"

namespace gaugeway::cli {

/// `gaugeway-sim bluez --demo` as a child process, which ends with this object or this process.
class Simulator {
 public:
  struct Device {
    Address address;
    std::string name;
    analytics::Battery battery;
  };
  struct Packet {
    int64_t wall_ms;
    Address address;
    std::vector<uint8_t> bytes;
  };

  /// Returns once its devices are on the air.
  static Result<std::unique_ptr<Simulator>> start();
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;
  ~Simulator();

  std::string bus_address;
  std::vector<Device> devices;
  std::vector<Packet> history;  ///< In the order of time.

 private:
  Simulator() = default;
  Status spawn();
  bool read_event(const std::string& line);

  pid_t child_ = -1;
  std::FILE* output_ = nullptr;
};

}  // namespace gaugeway::cli
