#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/time.hpp"

namespace gaugeway::sinks {

struct MqttSettings {
  std::string host = "localhost";
  uint16_t port = 1883;
  bool tls = false;
  std::optional<std::string> username;
  std::optional<std::string> password;  ///< Secret.
  std::optional<std::string> ca_file;
  std::optional<std::string> cert_file;
  std::optional<std::string> key_file;
  std::string topic = "gaugeway";  ///< What every topic starts with.
  bool samples = true;             ///< Publish every sample, beside each device's state.
  bool discovery = true;
  std::string discovery_prefix = "homeassistant";
  Millis state_interval{30'000};

  bool operator==(const MqttSettings&) const = default;
};

}  // namespace gaugeway::sinks
