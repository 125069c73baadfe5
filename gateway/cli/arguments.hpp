#pragma once

#include <optional>
#include <string>
#include <variant>

#include "config/load.hpp"

namespace gaugeway::cli {

/// A command line that is well formed.
struct Arguments {
  std::string verb;  ///< Without any "analytics" before it.
  config::FlagValues settings;
  bool json = false;
  std::optional<std::string> device;
  std::optional<Millis> timeout;
  std::optional<Millis> seconds;
  std::optional<Millis> window;  ///< Empty for all.
  std::optional<int64_t> since_wall_ms;
  std::optional<int64_t> until_wall_ms;
  std::string format = "csv";
  bool summaries = false;

  bool has_flag_starting(std::string_view prefix) const;
};

/// Gives the exit status instead when it has printed the help, the version or what is wrong.
std::variant<Arguments, int> parse_arguments(int argc, const char* const* argv);

}  // namespace gaugeway::cli
