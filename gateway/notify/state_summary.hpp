#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>

namespace gaugeway::notify {

/// What matters of a state, which may be another gateway's.
struct StateSummary {
  std::string gateway;
  int64_t time_ms = 0;
  std::set<std::string> known;  ///< The keys that are not null.
};

/// Empty unless `json` is a state.
std::optional<StateSummary> read_state(std::string_view json);

}  // namespace gaugeway::notify
