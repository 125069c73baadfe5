#include <fmt/core.h>

#include <cmath>

#include "replay/profile_file.hpp"
#include "replay/replay.hpp"

namespace gaugeway::sim {
namespace {

constexpr std::string_view kHelp =
    R"(Runs the firmware's fuel gauge, with blank flash, on a recorded log.

Usage: gaugeway-sim replay FILE --profile PROFILE [OPTION]...

FILE is CSV or CSV.gz of time_s,voltage_v,current_a,temperature_c. Positive current is discharge,
and an empty cell is a lost sensor. PROFILE is a file from `gaugeway profile fit`, or one of:
  {}

Options:
  --capacity-mah N      the battery's rating (default: the profile's; a generic one has none)
  --series N            cells in series (1)
  --mode MODE           table, coulomb or model (default: the highest that the profile allows)
  --full-mv N           the full anchor, for one cell (default: the profile's)
  --empty-mv N          the empty anchor, for one cell (default: the profile's)
  --full-current-ma N   full needs a current under this
  --empty-current-ma N  empty needs a load under this
  --anchor-hold-s N     how long either must last
  --max-gap-s N         a longer interval is not counted (600)

It prints one row for each row of FILE, with an empty cell for what is unknown:
  time_s,soc_pct,soc_uncertainty_pct,soh_pct,remaining_mah,mode,events
)";

/// Stores `text` times `scale`, which must come to at least 1.
template <typename T>
Problem set_number(std::string_view flag, std::string_view text, T& value, double highest,
                   double scale = 1) {
  const auto number = parse_number(text);
  if (!number || *number * scale < 1 || *number > highest) {
    return fmt::format("{} takes a number from {} to {}", flag, 1 / scale, highest);
  }
  value = static_cast<T>(std::llround(*number * scale));
  return {};
}

Problem set_mode(std::string_view text, ReplayOptions& options) {
  if (text == "table") {
    options.mode = GW_MODE_TABLE;
  } else if (text == "coulomb") {
    options.mode = GW_MODE_COULOMB;
  } else if (text == "model") {
    options.mode = GW_MODE_MODEL;
  } else {
    return "--mode takes table, coulomb or model";
  }
  return {};
}

Problem set(std::string_view flag, std::string_view text, ReplayOptions& options) {
  gw_config& config = options.config;
  if (flag == "--profile") {
    options.profile = text;
    return {};
  }
  if (flag == "--mode") return set_mode(text, options);
  if (flag == "--capacity-mah") {
    return set_number(flag, text, config.capacity_mah, GW_MAX_CAPACITY_MAH);
  }
  if (flag == "--series") return set_number(flag, text, config.series_cells, UINT8_MAX);
  if (flag == "--full-mv") return set_number(flag, text, config.full_mv, 20000);
  if (flag == "--empty-mv") return set_number(flag, text, config.empty_mv, 20000);
  if (flag == "--full-current-ma") return set_number(flag, text, config.full_current_ua, 2e6, 1000);
  if (flag == "--empty-current-ma") {
    return set_number(flag, text, config.empty_current_ua, 2e6, 1000);
  }
  if (flag == "--anchor-hold-s") return set_number(flag, text, config.anchor_hold_ms, 86400, 1000);
  if (flag == "--max-gap-s") return set_number(flag, text, config.max_gap_s, UINT16_MAX);
  return fmt::format("replay has no option {}", escape(flag));
}

}  // namespace

std::string replay_help() {
  return fmt::format(kHelp, shipped_profile_names());
}

Problem parse_replay_options(std::span<const char* const> words, ReplayOptions& options) {
  for (size_t i = 0; i < words.size(); ++i) {
    const std::string_view word = words[i];
    if (word == "--help" || word == "-h") {
      options.help = true;
      return {};
    }
    if (!word.starts_with("--")) {
      if (!options.log.empty()) return "replay takes one log";
      options.log = word == "-" ? "/dev/stdin" : word;
      continue;
    }
    auto [flag, value] = cut(word, '=');
    if (flag == word && i + 1 < words.size()) value = words[++i];
    if (auto problem = set(flag, value, options)) return problem;
  }
  if (options.log.empty()) return "replay needs a log";
  if (options.profile.empty()) return "replay needs --profile";
  return {};
}

}  // namespace gaugeway::sim
