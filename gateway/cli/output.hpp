#pragma once

#include <string_view>

#include "base/result.hpp"

namespace gaugeway::cli {

inline constexpr int kSuccess = 0;
inline constexpr int kFailure = 1;
inline constexpr int kWrongUsage = 2;

/// Writes to standard output and flushes it, so that a full disk is not missed.
Status print(std::string_view text);

/// Writes one line to standard error.
void note(std::string_view text);

/// Reports a failure on standard error, and returns the exit status.
int exit_status(const Status& status);

/// Standard output is a terminal, and NO_COLOR is not set.
bool use_colour();

}  // namespace gaugeway::cli
