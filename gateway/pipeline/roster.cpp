#include "pipeline/roster.hpp"

#include <algorithm>
#include <array>

#include "base/log.hpp"
#include "base/text.hpp"
#include "timeline/naming.hpp"

namespace gaugeway::pipeline {

analytics::Battery informed(analytics::Battery battery, const store::Device& device,
                            const config::Config& config) {
  using analytics::Chemistry;
  // In the order of gw_chemistry.
  constexpr std::array kChemistries = {Chemistry::kLipo,  Chemistry::kNmc, Chemistry::kNca,
                                       Chemistry::kLco,   Chemistry::kLfp, Chemistry::kLeadAcid,
                                       Chemistry::kCr2032};
  if (!device.info || !device.address) return battery;
  const protocol::DeviceInfo& info = *device.info;
  config::DeviceConfig own;
  if (const auto found = config.devices.find(*device.address); found != config.devices.end()) {
    own = found->second;
  }
  if (info.chemistry < kChemistries.size() && (own.default_chemistry || !own.battery.chemistry)) {
    battery.chemistry = kChemistries.at(info.chemistry);
  }
  if (info.series_cells != 0 && (own.default_series || !own.battery.series)) {
    battery.series = info.series_cells;
  }
  if (info.rated_mah != 0 && (own.default_rating || !own.battery.rated_mah)) {
    battery.rated_mah = info.rated_mah;
  }
  return battery;
}

Roster::Roster(store::Store& store, const config::Config& config) : store_(store), config_(config) {
  apply_settings();
}

void Roster::apply_settings() {
  for (const auto& [id, stored] : store_.devices()) {
    if (!stored.address) continue;
    const config::DeviceConfig* settings = settings_of(stored);
    store::Device device = stored;
    device.battery = battery_of(device);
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
  device.battery = battery_of(device);
  device.id = store_.put_device(device);
  auto chosen = config_.radio.device_name;
  if (!chosen && settings != nullptr) chosen = settings->alias;
  rename(device.id, chosen ? *chosen : automatic_name(device));
  return device.id;
}

void Roster::describe(store::DeviceId id, const protocol::DeviceInfo& info) {
  store::Device device = store_.devices().at(id);
  device.info = info;
  device.battery = battery_of(device);
  if ((info.flags & protocol::DeviceInfo::kHasCurrentSensor) != 0) device.has_current_sensor = true;
  store_.put_device(std::move(device));
}

analytics::Battery Roster::battery_of(const store::Device& device) const {
  const config::DeviceConfig* settings = settings_of(device);
  return informed(settings != nullptr ? settings->battery : config_.battery, device, config_);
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
