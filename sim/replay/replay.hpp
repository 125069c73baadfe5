#pragma once

#include <gaugeway/gauge.h>

#include <cstdio>

#include "base/text.hpp"

namespace gaugeway::sim {

struct ReplayOptions {
  bool help = false;
  std::string log;
  std::string profile;
  /// The highest mode allowed. Without one, the highest that the profile supports.
  std::optional<gw_mode> mode;
  gw_config config{};  ///< Without its profile and estimator.
};

std::string replay_help();

/// `words` are those after the verb.
[[nodiscard]] Problem parse_replay_options(std::span<const char* const> words,
                                           ReplayOptions& options);

/// Boots a gauge with blank flash, and prints a CSV row for each row of the log. The rows before a
/// bad one are printed.
[[nodiscard]] Problem replay(const ReplayOptions& options, std::FILE* out);

}  // namespace gaugeway::sim
