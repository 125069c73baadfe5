#pragma once

#include <span>

#include "bluez/machine.hpp"
#include "device/spec.hpp"

namespace gaugeway::sim {

struct Options {
  enum class Mode { kHelp, kVersion, kBluez, kVhci };

  Mode mode = Mode::kHelp;
  bool demo = false;
  std::vector<DeviceSpec> devices;  ///< Besides the demo's.
  std::vector<std::string> commands;
  std::optional<std::string> control;
  std::optional<std::string> bus;
  Timing timing;
  size_t adapters = 1;
  std::string node = "/dev/vhci";
};

extern const char kHelpText[];

/// `words` leaves out the program's name.
[[nodiscard]] Problem parse_options(std::span<const char* const> words, Options& options);

}  // namespace gaugeway::sim
