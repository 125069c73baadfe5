#pragma once

// Dates and durations, in the spellings of instruments and spreadsheets.

#include <array>
#include <optional>
#include <string_view>

#include "import/options.hpp"

namespace gaugeway::import {

/// A date as it is written, before the order of its numbers is known.
struct WrittenDate {
  std::array<int, 3> numbers{};
  std::optional<DateOrder> order;  ///< If the spelling shows it, by a year in front or a name.
  bool dotted = false;
  std::optional<int64_t> time_of_day_ms;
  std::optional<int64_t> utc_offset_ms;

  /// Milliseconds since 1970. Empty if there is no such day. `assumed` yields to `order`.
  std::optional<int64_t> wall_ms(DateOrder assumed, int64_t assumed_offset_ms) const;
};

std::optional<WrittenDate> read_date(std::string_view text);

/// Milliseconds of "1:02:03.5", "144:02:18", "2d 01:02:03", "2.01:02:03", "1:02 PM" and the like.
/// Two parts are hours and minutes, unless the second has a fraction.
std::optional<int64_t> read_clock(std::string_view text);

/// "Z", "UTC", "+02:00", "-0500" or "+2".
std::optional<int64_t> read_utc_offset(std::string_view text);

}  // namespace gaugeway::import
