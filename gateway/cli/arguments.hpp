#pragma once

#include <gaugeway/protocol/profile.h>

#include <optional>
#include <string>
#include <variant>

#include "config/load.hpp"
#include "import/options.hpp"

namespace gaugeway::cli {

/// Those of `profile fit`.
struct FitArguments {
  std::vector<std::string> runs;
  std::string ocv;
  uint32_t capacity_mah = 0;
  std::string output;
  std::optional<std::string> c_output;
  std::optional<gw_chemistry> chemistry;
  std::optional<std::string> name;
  std::string note;
};

/// A command line that is well formed.
struct Arguments {
  std::string verb;  ///< Without any "analytics" or "profile" before it.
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
  FitArguments fit;
  import::Options import;

  bool has_flag_starting(std::string_view prefix) const;
};

/// Gives the exit status instead when it has printed the help, the version or what is wrong.
std::variant<Arguments, int> parse_arguments(int argc, const char* const* argv);

}  // namespace gaugeway::cli
