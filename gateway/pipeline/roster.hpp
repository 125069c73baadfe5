#pragma once

#include <string>
#include <string_view>

#include "config/config.hpp"
#include "store/store.hpp"

namespace gaugeway::pipeline {

/// Puts into `battery`, which has the settings, what the device has said of itself. That outranks
/// the gateway-wide settings, and yields to those in the device's own section.
analytics::Battery informed(analytics::Battery battery, const store::Device& device,
                            const config::Config& config);

/// Gives each address its device in the store, with the name and battery that the settings ask for.
class Roster {
 public:
  /// Devices are never forgotten, so this bounds what ever-changing addresses can cost.
  static constexpr size_t kMaxDevices = 10'000;

  Roster(store::Store& store, const config::Config& config);

  /// Applies the aliases and batteries to the devices that are stored, as the constructor does.
  void apply_settings();

  /// For a device that is heard for the first time in this run.
  Result<store::DeviceId> adopt(const Address& address, std::string_view advertised_name);

  /// Stores what the device says of itself, and the battery that follows from it.
  void describe(store::DeviceId id, const protocol::DeviceInfo& info);

 private:
  analytics::Battery battery_of(const store::Device& device) const;
  const config::DeviceConfig* settings_of(const store::Device& device) const;
  bool is_free(const std::string& name, store::DeviceId for_device) const;
  std::string automatic_name(const store::Device& device) const;
  /// Takes the name from any device that has it.
  void rename(store::DeviceId id, const std::string& name);

  store::Store& store_;
  const config::Config& config_;
};

}  // namespace gaugeway::pipeline
