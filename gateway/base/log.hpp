#pragma once

// Logging to standard error, through spdlog. Every message is made printable, and each format
// string is rate-limited on its own: a burst of 30, then one message a minute, which says how many
// were left out. Debug messages are not limited.

#include <fmt/core.h>

#include <functional>
#include <optional>
#include <string_view>

#include "base/time.hpp"

namespace gaugeway::log {

enum class Level { kDebug, kInfo, kWarning, kError };

/// The lowest level that is written. It starts as kInfo.
void set_level(Level level);

/// Sends messages to `writer` instead, or back to standard error if it is empty, and forgets the
/// rate limits.
void redirect(std::function<void(Level, std::string_view)> writer);

/// A token bucket for one kind of message.
class RateLimit {
 public:
  static constexpr int kBurst = 30;
  static constexpr Millis kRefill{60'000};

  /// Empty if this message is to be left out; else how many were since the last one written.
  std::optional<uint64_t> admit(Instant now);

 private:
  Instant full_at_ = Instant::min();
  uint64_t left_out_ = 0;
};

void write(Level level, fmt::string_view format, fmt::format_args args);

template <typename... Args>
void debug(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kDebug, format, fmt::make_format_args(args...));
}

template <typename... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kInfo, format, fmt::make_format_args(args...));
}

template <typename... Args>
void warning(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kWarning, format, fmt::make_format_args(args...));
}

template <typename... Args>
void error(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kError, format, fmt::make_format_args(args...));
}

}  // namespace gaugeway::log
