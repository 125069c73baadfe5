#pragma once

#include "radio/bluez.hpp"
#include "radio/diagnose.hpp"
#include "radio/host.hpp"

namespace gaugeway::radio {

/// Everything that `diagnose` looks at.
struct Evidence {
  std::optional<Outage> outage;
  std::vector<Object> objects;
  Host host;
};

std::vector<Check> judge(const Settings& settings, const Evidence& evidence);

}  // namespace gaugeway::radio
