#pragma once

#include <string>
#include <string_view>

#include "base/address.hpp"

namespace gaugeway {

/// The advertised name, cleaned, and the last three bytes of the address: "iBattery-0A1B2C".
/// It depends on nothing else, so every gateway names a device alike.
std::string default_device_name(std::string_view advertised_name, const Address& address);

/// The same with the whole address, for a device whose default name is taken.
std::string long_device_name(std::string_view advertised_name, const Address& address);

}  // namespace gaugeway
