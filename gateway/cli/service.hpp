#pragma once

// What the command line does for a store and a daemon that belong to the service.

#include "base/result.hpp"
#include "cli/arguments.hpp"
#include "config/config.hpp"

namespace gaugeway::cli {

/// `gaugeway run`, with the settings or why they are wrong. Returns the exit status.
int run_daemon(const Arguments& arguments, const Result<config::Config>& config);

/// `gaugeway reload`.
Status reload_service();

/// Fails, with the remedy, if the verb needs more of another user's store than this user may do.
Status check_access(const Arguments& arguments, const std::filesystem::path& data_dir);

}  // namespace gaugeway::cli
