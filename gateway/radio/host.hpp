#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gaugeway::radio {

/// What this machine's kernel says of Bluetooth, without BlueZ.
struct Host {
  struct Controller {
    std::string name;     ///< Such as "hci0".
    std::string address;  ///< In capitals, with colons.
    uint32_t receive_errors = 0;
    uint32_t transmit_errors = 0;
  };
  struct Switch {
    std::string name;
    bool soft_blocked = false;
    bool hard_blocked = false;
  };

  std::string socket_error;  ///< Why no Bluetooth socket can be opened, or empty.
  std::vector<Controller> controllers;
  std::vector<Switch> switches;

  static Host inspect();
};

}  // namespace gaugeway::radio
