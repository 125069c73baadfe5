#pragma once

#include "control/stack.hpp"
#include "device/device.hpp"

namespace gaugeway::sim {

/// Runs one control command. The answer is one line, without its newline, that starts with "ok"
/// or "error".
std::string run_command(std::string_view line, Fleet& fleet, Stack& stack);

}  // namespace gaugeway::sim
