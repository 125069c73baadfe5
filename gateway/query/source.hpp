#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/device_analysis.hpp"
#include "base/address.hpp"

namespace gaugeway::query {

struct Device {
  int64_t id = 0;
  std::string name;
  std::optional<Address> address;
  analytics::Battery battery;
  bool simulated = false;
  /// The model that the analytics last gave it, if the source knows without reading its samples.
  std::optional<std::string> known_model;
};

/// Where the analytics queries get their data.
class Source {
 public:
  virtual ~Source() = default;

  /// In the order of their names.
  virtual Result<std::vector<Device>> devices() = 0;

  /// The analytics as they stand after the device's last sample.
  virtual Result<analysis::DeviceAnalysis> analysis(const Device& device) = 0;

  /// The findings of one kind that have not ended before `since_wall_ms`, oldest first.
  virtual Result<std::vector<Finding>> findings(const Device& device, std::string_view kind,
                                                int64_t since_wall_ms) = 0;

  /// Takes word of something that the answer does without. By default it goes to the log.
  virtual void warn(const std::string& message);

  /// False if it reads nothing from before the request's window.
  virtual bool sees_all_history() const { return true; }
};

/// False if it is not, and that can be told without reading the device's data.
bool may_be_of_model(const Device& device, const std::string& model);

/// The device with this name or address, or all of them without one. The error lists the names.
Result<std::vector<Device>> select(const std::vector<Device>& devices,
                                   const std::optional<std::string>& name_or_address);

}  // namespace gaugeway::query
