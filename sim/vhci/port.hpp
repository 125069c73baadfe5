#pragma once

#include "control/stack.hpp"
#include "device/device.hpp"

namespace gaugeway::sim {

/// Gives the kernel a controller through `node`, normally /dev/vhci. `fleet` must outlive the
/// result.
std::unique_ptr<Stack> make_vhci_port(Fleet& fleet, std::string node);

}  // namespace gaugeway::sim
