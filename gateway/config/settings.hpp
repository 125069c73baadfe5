#pragma once

// The one table of settings, from which the flags, the variables and the file's keys follow.

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "config/load.hpp"

namespace gaugeway::config {

struct Setting {
  enum Trait : unsigned {
    kList = 1,        ///< `apply` adds to what is there.
    kPath = 2,        ///< In the file, it is relative to the file's folder.
    kSecret = 4,      ///< It may hold a secret, so no message repeats it.
    kSecretFile = 8,  ///< It names a file, whose content is what `apply` takes.
    kNoFlag = 16,
    kNoKey = 32,
  };

  std::string_view name;
  std::string_view value_name;
  Flag::Group group;
  unsigned traits;
  std::string_view help;
  /// The error is what the text should have been. Null for "config".
  Status (*apply)(Config& config, std::string_view text);

  bool is(Trait trait) const { return (traits & trait) != 0; }

  /// Such as "GAUGEWAY_INFLUXDB_CA_FILE".
  std::string variable() const;

  /// With its section, such as "influxdb.ca_file".
  std::string key() const;
};

/// Where two settings give one thing, the later one wins within a source.
std::span<const Setting> settings();

/// One setting as one source gives it.
struct Given {
  const Setting* setting = nullptr;
  std::vector<std::string> values;  ///< Exactly one, unless the setting is a list.
  std::string origin;            ///< For messages: the flag, the variable, or file, line and key.
  std::filesystem::path folder;  ///< What a relative path starts from, if not the current folder.
};

}  // namespace gaugeway::config
