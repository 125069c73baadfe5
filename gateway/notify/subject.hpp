#pragma once

// What MQTT and the webhook say alike about a battery.

#include <map>

#include "base/time.hpp"
#include "notify/json.hpp"
#include "store/devices.hpp"

namespace gaugeway::notify {

/// The gateway's own settings that messages depend on. A reload can change them.
struct Site {
  const std::string& gateway;
  const Millis& replace_within;
};

/// Names a device in topics and ids, alike on every gateway: the digits of its address or, for an
/// imported one, "name-" and its name percent-encoded. No two devices share one.
std::string device_key(const store::Device& device);

/// The views and pointers last until a device is changed.
std::map<std::string_view, const store::Device*> by_name(
    const std::map<store::DeviceId, store::Device>& devices);

/// What every message starts with: the format's version, the gateway and the device.
JsonObject heading(const Site& site, const store::Device& device);

/// By an assessment of remaining life or of health, from its start: 0 for a battery that is worn
/// out, empty with no forecast.
std::optional<Millis> life_left(const Finding& assessment);

}  // namespace gaugeway::notify
