#pragma once

#include <map>

#include "base/address.hpp"
#include "radio/bluez.hpp"

namespace gaugeway::radio {

/// The paths of a device's characteristics. Each is empty if the device has none.
struct Characteristics {
  std::string telemetry;
  std::string info;
  std::string history;
  std::string totals;
  std::string level;

  bool operator==(const Characteristics&) const = default;
};

/// What BlueZ has said of one device.
struct Device {
  std::string path;
  Address address;
  Instant found;
  std::string name;  ///< Untrusted.
  bool has_service = false;
  bool trusted = false;
  bool paired = false;
  bool blocked = false;
  bool connected = false;  ///< The property, which can stay false on a working link.
  bool linked = false;     ///< By every sign there is.
  std::optional<bool> services_resolved;
  std::optional<int> rssi_dbm;
  std::optional<Instant> heard;  ///< When it last advertised.
  /// It has advertised or been linked since the last attempt through this adapter that failed.
  bool present = false;
  bool trust_asked = false;
  Characteristics paths;
  std::optional<int> mtu;

  bool is_on(std::string_view adapter_path) const;
};

/// A mirror of BlueZ's objects. A Device keeps its place in memory until it is removed.
class Directory {
 public:
  template <typename T>
  using ByPath = std::map<std::string, T, std::less<>>;

  /// Each returns the device that the object is or belongs to, if any.
  Device* add(const Object& object, Instant now);
  Device* change(const Object& object, Instant now);
  /// Returns the device that has lost a characteristic, if any.
  Device* remove(Kind kind, const std::string& path);

  Device* device(std::string_view path);
  /// The device that has a characteristic of ours at this path.
  Device* source(std::string_view path) const;

  ByPath<Device>& devices() { return devices_; }
  const ByPath<Device>& devices() const { return devices_; }
  /// Whether each is powered.
  const ByPath<bool>& adapters() const { return adapters_; }

 private:
  Device* add_characteristic(const Object& object);

  ByPath<bool> adapters_;
  ByPath<Device> devices_;
  ByPath<Device*> sources_;
};

/// Such as "hci0".
std::string_view adapter_name(std::string_view path);

}  // namespace gaugeway::radio
