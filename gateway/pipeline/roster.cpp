#include "pipeline/roster.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "base/text.hpp"
#include "timeline/naming.hpp"

namespace gaugeway::pipeline {

Roster::Roster(store::Store& store, const config::Config& config) : store_(store), config_(config) {
  for (const auto& [id, stored] : store_.devices()) {
    if (!stored.address) continue;
    const config::DeviceConfig* settings = settings_of(stored);
    store::Device device = stored;
    device.battery = settings != nullptr ? settings->battery : config_.battery;
    store_.put_device(device);
    if (settings != nullptr && settings->alias && device.name != config_.radio.device_name) {
      rename(id, *settings->alias);
    }
  }
}

Result<store::DeviceId> Roster::adopt(const Address& address, std::string_view advertised_name) {
  const auto& devices = store_.devices();
  const auto known = std::find_if(devices.begin(), devices.end(), [&address](const auto& entry) {
    return entry.second.address == address;
  });
  if (known == devices.end() && devices.size() >= kMaxDevices) {
    return fail("the store already holds {} devices. List yours with --allow", kMaxDevices);
  }
  // The first advertised name stays, so that a renamed device continues its series.
  store::Device device =
      known != devices.end()
          ? known->second
          : store::Device{.address = address, .advertised_name = printable(advertised_name, 248)};
  const config::DeviceConfig* settings = settings_of(device);
  device.battery = settings != nullptr ? settings->battery : config_.battery;
  device.id = store_.put_device(device);
  auto chosen = config_.radio.device_name;
  if (!chosen && settings != nullptr) chosen = settings->alias;
  rename(device.id, chosen ? *chosen : automatic_name(device));
  return device.id;
}

const config::DeviceConfig* Roster::settings_of(const store::Device& device) const {
  const auto found = device.address ? config_.devices.find(*device.address) : config_.devices.end();
  return found == config_.devices.end() ? nullptr : &found->second;
}

bool Roster::is_free(const std::string& name, store::DeviceId for_device) const {
  const auto holds = [&](const auto& entry) {
    return entry.first != for_device && entry.second.name == name;
  };
  const auto reserves = [&name](const auto& entry) { return entry.second.alias == name; };
  return name != config_.radio.device_name &&
         std::none_of(store_.devices().begin(), store_.devices().end(), holds) &&
         std::none_of(config_.devices.begin(), config_.devices.end(), reserves);
}

std::string Roster::automatic_name(const store::Device& device) const {
  std::string name = device.name;
  if (device.address) {
    name = long_device_name(device.advertised_name, *device.address);
    std::string usual = default_device_name(device.advertised_name, *device.address);
    if (name != device.name && is_free(usual, device.id)) return usual;
  }
  while (!is_free(name, device.id)) name += '+';
  return name;
}

void Roster::rename(store::DeviceId id, const std::string& name) {
  const auto set_name = [this](store::Device device, const std::string& new_name) {
    if (device.name == new_name) return;
    if (!device.name.empty()) log::info("{} is now called {}", device.name, new_name);
    device.name = new_name;
    store_.put_device(std::move(device));
  };
  set_name(store_.devices().at(id), name);
  for (const auto& [other_id, other] : store_.devices()) {
    if (other_id == id || other.name != name) continue;
    const config::DeviceConfig* settings = settings_of(other);
    const bool has_alias = settings != nullptr && settings->alias && settings->alias != name;
    set_name(other, has_alias ? *settings->alias : automatic_name(other));
  }
}

}  // namespace gaugeway::pipeline
