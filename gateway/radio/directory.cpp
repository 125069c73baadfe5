#include "radio/directory.hpp"

#include <strings.h>

#include <algorithm>

#include "gaugeway/protocol/gatt.hpp"

namespace gaugeway::radio {
namespace {

constexpr std::pair<const char*, std::string Characteristics::*> kCharacteristics[] = {
    {protocol::kTelemetryUuid, &Characteristics::telemetry},
    {protocol::kInfoUuid, &Characteristics::info},
    {protocol::kHistoryUuid, &Characteristics::history},
    {protocol::kTotalsUuid, &Characteristics::totals},
    {protocol::kBatteryLevelUuid, &Characteristics::level},
};

bool has_uuid(const Object& object, const char* uuid) {
  return std::any_of(object.uuids.begin(), object.uuids.end(), [uuid](const std::string& each) {
    return strcasecmp(each.c_str(), uuid) == 0;
  });
}

/// BlueZ's alias for a device with no name is its address, with dashes.
bool is_address(std::string alias) {
  std::replace(alias.begin(), alias.end(), '-', ':');
  return Address::parse(alias).has_value();
}

void update(Device& device, const Object& object, Instant now) {
  // On a link BlueZ replaces the advertised name with the one in the GAP service.
  if (object.name && (device.name.empty() || !device.linked)) device.name = *object.name;
  if (device.name.empty() && object.alias && !is_address(*object.alias)) {
    device.name = *object.alias;
  }
  device.has_service = device.has_service || has_uuid(object, protocol::kServiceUuid);
  device.trusted = object.trusted.value_or(device.trusted);
  device.paired = object.paired.value_or(device.paired);
  device.blocked = object.blocked.value_or(device.blocked);
  if (object.rssi_dbm) {
    device.rssi_dbm = object.rssi_dbm;
    device.heard = now;
  }
  device.connected = object.connected.value_or(device.connected);
  if (object.services_resolved) device.services_resolved = object.services_resolved;
  if (object.connected || object.services_resolved) {
    device.linked = device.connected || object.services_resolved.value_or(false);
  }
  device.present = device.present || device.linked || object.rssi_dbm;
}

}  // namespace

bool Device::is_on(std::string_view adapter_path) const {
  return path.starts_with(adapter_path) && path[adapter_path.size()] == '/';
}

Device* Directory::add(const Object& object, Instant now) {
  if (object.kind == Kind::kCharacteristic) return add_characteristic(object);
  if (object.kind == Kind::kAdapter) {
    adapters_[object.path] = object.powered.value_or(true);
    return nullptr;
  }
  const auto address = Address::parse(object.address.value_or(""));
  if (!address) return nullptr;
  devices_.try_emplace(object.path, Device{object.path, *address, now});
  return change(object, now);
}

Device* Directory::add_characteristic(const Object& object) {
  const auto* known = std::find_if(std::begin(kCharacteristics), std::end(kCharacteristics),
                                   [&](const auto& each) { return has_uuid(object, each.first); });
  if (known == std::end(kCharacteristics)) return nullptr;
  std::string_view path = object.path;
  while (path.find('/') != std::string_view::npos) {
    path = path.substr(0, path.rfind('/'));
    if (Device* owner = device(path)) {
      std::string& slot = owner->paths.*known->second;
      const bool level = known->second == &Characteristics::level;
      // Of several batteries, always the same one.
      if (!level || slot.empty() || object.path < slot) slot = object.path;
      owner->has_service = owner->has_service || !level;
      owner->mtu = object.mtu;
      return sources_[object.path] = owner;
    }
  }
  return nullptr;
}

Device* Directory::change(const Object& object, Instant now) {
  if (object.kind == Kind::kAdapter) {
    const auto adapter = adapters_.find(object.path);
    if (adapter != adapters_.end() && object.powered) adapter->second = *object.powered;
    return nullptr;
  }
  if (object.kind == Kind::kCharacteristic) {
    Device* owner = source(object.path);
    if (owner != nullptr && object.mtu) owner->mtu = object.mtu;
    return owner;
  }
  Device* changed = device(object.path);
  if (changed != nullptr) update(*changed, object, now);
  return changed;
}

Device* Directory::remove(Kind kind, const std::string& path) {
  if (kind == Kind::kCharacteristic) {
    Device* owner = source(path);
    sources_.erase(path);
    if (owner == nullptr) return nullptr;
    for (const auto& [uuid, slot] : kCharacteristics) {
      if (owner->paths.*slot == path) (owner->paths.*slot).clear();
    }
    return owner;
  }
  const auto goes = [&](const Device& each) { return each.path == path || each.is_on(path); };
  std::erase_if(sources_, [&](const auto& entry) { return goes(*entry.second); });
  std::erase_if(devices_, [&](const auto& entry) { return goes(entry.second); });
  adapters_.erase(path);
  return nullptr;
}

Device* Directory::device(std::string_view path) {
  const auto entry = devices_.find(path);
  return entry == devices_.end() ? nullptr : &entry->second;
}

Device* Directory::source(std::string_view path) const {
  const auto entry = sources_.find(path);
  return entry == sources_.end() ? nullptr : entry->second;
}

std::string_view adapter_name(std::string_view path) {
  return path.substr(path.rfind('/') + 1);
}

}  // namespace gaugeway::radio
