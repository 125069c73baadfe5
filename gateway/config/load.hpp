#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "base/result.hpp"
#include "config/config.hpp"

namespace gaugeway::config {

/// A setting that has a flag.
struct Flag {
  /// What it configures, so that each verb can offer the flags that bear on it.
  enum Group : unsigned {
    kGeneral = 1,
    kRadio = 2,
    kDaemon = 4,
    kInflux = 8,
    kBattery = 16,
    kWeb = 32,
    kMqtt = 64,
    kWebhook = 128,
  };

  std::string name;        ///< Without the dashes, such as "influxdb-url".
  std::string value_name;  ///< Such as "URL"; empty for a switch, whose value is then "true".
  std::string help;
  Group group = kGeneral;
  bool repeatable = false;
};

/// Includes "config", "data-dir" and "debug".
const std::vector<Flag>& flags();

using FlagValues = std::map<std::string, std::vector<std::string>>;  ///< By `Flag::name`.
using Environment = std::map<std::string, std::string>;

Environment process_environment();

/// Refuses a wrong value on the command line, which is wrong usage rather than a failure.
Status check_flags(const FlagValues& given);

/// Where an installed service keeps its files.
struct ServicePaths {
  std::filesystem::path file = "/etc/gaugeway/gaugeway.toml";
  std::filesystem::path data_dir = "/var/lib/gaugeway";
};

/// Flags win over GAUGEWAY_* variables, those over the file, and that over the defaults. The error
/// names the flag, the variable or the file and line, and the remedy. Only `with_secrets` reads
/// the token and password files, which a user who runs a query may not be allowed to.
Result<Config> load(const FlagValues& given, const Environment& environment, bool with_secrets,
                    const ServicePaths& service = {});

}  // namespace gaugeway::config
