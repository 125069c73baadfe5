#pragma once

// The verbs that use the radio without a store. Each returns the exit status.

#include <optional>

#include "config/config.hpp"

namespace gaugeway::cli {

/// Listens for `timeout`, or until interrupted, and lists the devices in range. It connects to
/// none.
int scan(const config::Config& config, Millis timeout, bool json);

/// Prints a line for each packet until SIGINT, SIGTERM or a closed pipe. Fails if no packet comes
/// within `timeout`.
int stream(const config::Config& config, std::optional<Millis> timeout, bool json);

}  // namespace gaugeway::cli
