#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace gaugeway::web {

struct Settings {
  bool enabled = true;
  std::string address = "127.0.0.1";  ///< Numeric, IPv4 or IPv6.
  uint16_t port = 8470;               ///< 0 takes any free one.
  std::vector<std::string> hosts;     ///< Further names that the Host header may give.
  std::optional<std::string> token;   ///< Secret.

  bool operator==(const Settings&) const = default;
};

}  // namespace gaugeway::web
