#pragma once

#include "bluez/machine.hpp"

namespace gaugeway::sim {

/// Shows `fleet`, which must outlive the result, as BlueZ would on the bus at `address`. Losing
/// the bus ends the event loop with status 1.
std::unique_ptr<Stack> make_stand_in(Fleet& fleet, std::string address, Timing timing,
                                     size_t adapters);

}  // namespace gaugeway::sim
