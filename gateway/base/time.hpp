#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace gaugeway {

using Millis = std::chrono::milliseconds;

/// Time since this machine booted. It never steps, and it runs during suspend.
struct BootClock {
  using duration = Millis;
};
using Instant = std::chrono::time_point<BootClock>;

/// Milliseconds since 1970, UTC, by the system's clock.
int64_t wall_now_ms();

/// RFC 3339 in UTC, with milliseconds: 2026-01-02T03:04:05.678Z. Held within the years 0 to 9999.
std::string format_time(int64_t wall_ms);

/// Reads RFC 3339 with any offset, or a date alone as midnight UTC.
std::optional<int64_t> parse_time(std::string_view text);

/// For people, rounded: "450 ms", "12 s", "5 min", "3 h", "40 days".
std::string format_duration(Millis duration);

/// Reads a number that is not negative, with ms, s, m, h, d or w; a bare one counts `bare_unit`.
/// Refuses more than 100 years.
std::optional<Millis> parse_duration(std::string_view text, Millis bare_unit);

}  // namespace gaugeway
