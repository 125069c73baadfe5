#pragma once

#include "sinks/http.hpp"
#include "sinks/mqtt_settings.hpp"

namespace gaugeway::notify {

inline constexpr const char* kOnline = "online";
inline constexpr const char* kOffline = "offline";

inline std::string gateway_topic(const sinks::MqttSettings& settings, std::string_view gateway) {
  return settings.topic + "/gateway/" + sinks::percent_encode(gateway) + "/status";
}

/// `key` is from `device_key`.
inline std::string device_topic(const sinks::MqttSettings& settings, const std::string& key,
                                const std::string& leaf) {
  return settings.topic + "/device/" + key + '/' + leaf;
}

}  // namespace gaugeway::notify
