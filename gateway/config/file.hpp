#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "config/settings.hpp"

namespace gaugeway::config {

struct DeviceSection {
  Address address;
  std::optional<std::string> alias;  ///< Safe as a tag, and unique in the file.
  std::vector<Given> battery;
};

/// What a configuration file says. The keys are known ones; the values are still to be checked.
struct File {
  std::vector<Given> settings;
  std::vector<DeviceSection> devices;
};

Result<File> read_file(const std::filesystem::path& path);

}  // namespace gaugeway::config
