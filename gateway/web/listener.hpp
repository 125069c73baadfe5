#pragma once

#include <string>

#include "base/descriptor.hpp"
#include "base/result.hpp"
#include "web/settings.hpp"

namespace gaugeway::web {

struct Listener {
  Descriptor socket;  ///< It does not block.
  std::string url;    ///< By which a browser on this machine reaches it.
};

Result<Listener> listen_on(const Settings& settings);

/// Of a numeric address, with no brackets.
bool is_loopback(const std::string& address);

}  // namespace gaugeway::web
