#pragma once

#include <string>
#include <vector>

#include "radio/settings.hpp"

namespace gaugeway::radio {

struct Check {
  std::string name;
  enum class Outcome { kOk, kWarning, kFailed } outcome;
  std::string detail, remedy;
};

/// Examines the way from this process to a Bluetooth adapter, and changes nothing. A check that
/// depends on a failed one is left out. Blocks for a few seconds at most.
std::vector<Check> diagnose(const Settings& settings);

}  // namespace gaugeway::radio
