#pragma once

#include <sys/types.h>

#include <string>

#include "base/loop.hpp"
#include "base/text.hpp"

namespace gaugeway::sim {

/// A dbus-daemon that admits only this user. It has no files, and dies with this process.
class PrivateBus : Pinned {
 public:
  ~PrivateBus();

  [[nodiscard]] Problem start();
  const std::string& address() const { return address_; }

 private:
  pid_t daemon_ = -1;
  std::string address_;
};

/// Accepts one unix socket that is not a system bus.
[[nodiscard]] Problem check_bus_address(std::string_view address);

}  // namespace gaugeway::sim
