#pragma once

// The answers of `health`, `rul`, `cycles` and `anomalies`, ready to print.

#include <optional>
#include <string>

#include "base/time.hpp"
#include "query/source.hpp"

namespace gaugeway::query {

struct Request {
  std::optional<std::string> device;  ///< A name or an address; empty for every device.
  std::optional<Millis> window;       ///< How far back from `now_wall_ms`; empty for all.
  double eol_threshold_pct = 80;
  Millis replace_within = std::chrono::days{30};  ///< An end this near is shown as due soon.
  int64_t now_wall_ms = 0;
  bool json = false;
  bool colour = false;
};

/// Where the window starts.
std::optional<int64_t> since_wall_ms(const Request& request);

Result<std::string> health(Source& source, const Request& request);
Result<std::string> rul(Source& source, const Request& request);
Result<std::string> cycles(Source& source, const Request& request);
Result<std::string> anomalies(Source& source, const Request& request);

}  // namespace gaugeway::query
