#pragma once

#include <functional>
#include <optional>

#include "base/result.hpp"
#include "config/config.hpp"

namespace gaugeway::daemon {

struct Options {
  /// Warn if no device has been heard after this long. The search goes on.
  std::optional<Millis> search_warning;
  std::optional<Millis> stop_after;
  /// Called once everything has started, with the page's address if it is being served.
  std::function<void(const std::string& page_url)> on_ready;
  /// For a reload. Without it there is none.
  std::function<Result<config::Config>()> read_settings;
};

/// Collects until SIGINT or SIGTERM, and then saves everything. Only the store can fail it. SIGHUP
/// reloads, unless it can be a terminal's hang-up or there is no reload: then it stops too.
Status run(const config::Config& config, const Options& options);

}  // namespace gaugeway::daemon
