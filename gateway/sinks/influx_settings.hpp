#pragma once

#include <optional>
#include <string>

#include "base/time.hpp"

namespace gaugeway::sinks {

enum class InfluxVersion { kDetect, k1, k2, k3 };

struct InfluxSettings {
  std::string url = "http://localhost:8086";
  InfluxVersion version = InfluxVersion::kDetect;
  std::string org = "ibattery";
  std::string bucket = "telemetry";  ///< Also the database, in versions 1 and 3.
  std::optional<std::string> retention_policy;
  std::optional<std::string> token;  ///< Secret.
  std::optional<std::string> username;
  std::optional<std::string> password;  ///< Secret.
  std::optional<std::string> ca_file;
  size_t batch_size = 5000;
  Millis timeout{20'000};

  bool operator==(const InfluxSettings&) const = default;
};

}  // namespace gaugeway::sinks
