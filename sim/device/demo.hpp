#pragma once

#include <functional>

#include "device/device.hpp"

namespace gaugeway::sim {

/// The demo's devices, which take the first addresses.
std::vector<DeviceSpec> demo_specs();

/// Adds the demo's devices to `fleet`, aged to the wall time `now_ms`. `print` gets a `device`
/// line for each, and then their `history` lines.
void add_demo(int64_t now_ms, Fleet& fleet, const std::function<void(std::string_view)>& print);

}  // namespace gaugeway::sim
