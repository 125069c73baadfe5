#include "import/dates.hpp"

#include <algorithm>
#include <chrono>

#include "base/text.hpp"

namespace gaugeway::import {
namespace {

constexpr int64_t kMinuteMs = 60'000;
constexpr int64_t kHourMs = 60 * kMinuteMs;
constexpr int64_t kDayMs = 24 * kHourMs;

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

bool is_letter(char c) {
  return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

struct Scanner {
  std::string_view rest;
  size_t digits = 0;  ///< Of the last number.

  bool take(char c) {
    if (!rest.starts_with(c)) return false;
    rest.remove_prefix(1);
    return true;
  }

  /// Also the narrow space that newer systems put before AM and PM.
  void spaces() {
    while (!rest.empty() && (rest[0] == ' ' || (rest[0] & 0x80) != 0)) rest.remove_prefix(1);
  }

  std::optional<int> number(size_t most = 8) {
    int value = 0;
    for (digits = 0; digits < std::min(most, rest.size()) && is_digit(rest[digits]); ++digits) {
      value = 10 * value + (rest[digits] - '0');
    }
    rest.remove_prefix(digits);
    return digits > 0 ? std::optional(value) : std::nullopt;
  }

  /// The digits after a decimal mark, as rounded thousandths.
  int thousandths() {
    int value = number(4).value_or(0);
    for (size_t i = digits; i < 4; ++i) value *= 10;
    while (!rest.empty() && is_digit(rest[0])) rest.remove_prefix(1);
    return (value + 5) / 10;
  }

  std::string word() {
    const size_t size = std::ranges::find_if_not(rest, is_letter) - rest.begin();
    std::string found = size == 0 ? std::string() : lower_case(rest.substr(0, size));
    rest.remove_prefix(size);
    return found;
  }

  /// From after the hours, which are given.
  std::optional<int64_t> clock(int64_t hours) {
    const auto minutes = take(':') ? number(2) : std::nullopt;
    if (!minutes || *minutes > 59) return std::nullopt;
    if (take('.') || take(',')) return hours * kMinuteMs + *minutes * int64_t{1000} + thousandths();
    int64_t ms = *minutes * kMinuteMs;
    if (take(':')) {
      const auto seconds = number(2);
      if (!seconds || *seconds > 60) return std::nullopt;
      ms += *seconds * int64_t{1000} + (take('.') || take(',') || take(':') ? thousandths() : 0);
    }
    spaces();
    Scanner ahead = *this;
    if (const std::string half = ahead.word(); half == "am" || half == "pm") {
      if (hours > 12) return std::nullopt;
      hours = hours % 12 + (half == "pm" ? 12 : 0);
      *this = ahead;
    }
    return hours * kHourMs + ms;
  }
};

std::optional<int> month_named(std::string_view word) {
  constexpr std::string_view kMonths[] = {"january",   "february", "march",    "april",
                                          "may",       "june",     "july",     "august",
                                          "september", "october",  "november", "december"};
  for (int i = 0; i < 12 && word.size() >= 3; ++i) {
    if (kMonths[i].starts_with(word)) return i + 1;
  }
  return std::nullopt;
}

bool is_filler(std::string_view word) {
  constexpr std::string_view kWords[] = {"mon", "tue", "wed", "thu", "fri", "sat",
                                         "sun", "st",  "nd",  "rd",  "th"};
  return std::ranges::count(kWords, word.substr(0, 3)) != 0;
}

void note_first_number(const Scanner& in, WrittenDate& date) {
  if (in.digits == 4) date.order = DateOrder::kYearFirst;
  date.dotted = in.rest.starts_with('.');
}

bool read_day(Scanner& in, WrittenDate& date) {
  for (size_t count = 0; count < 3;) {
    if (in.rest.empty() || in.rest[0] == ':') return false;
    if (const auto number = in.number()) {
      if (count == 0 && in.digits == 8) {
        date = {{*number / 10000, *number / 100 % 100, *number % 100}, DateOrder::kYearFirst};
        return in.rest.starts_with('T') || in.rest.starts_with(' ') || in.rest.starts_with('_');
      }
      if (in.digits > 4) return false;
      if (count == 0) note_first_number(in, date);
      date.numbers.at(count++) = *number;
    } else if (const std::string word = in.word(); word.empty()) {
      in.rest.remove_prefix(1);
    } else if (const auto month = month_named(word); month && count < 2) {
      if (!date.order) date.order = count == 0 ? DateOrder::kMonthFirst : DateOrder::kDayFirst;
      date.numbers.at(count++) = *month;
    } else if (!is_filler(word)) {
      return false;
    }
  }
  return !in.rest.starts_with(':');
}

}  // namespace

std::optional<int64_t> WrittenDate::wall_ms(DateOrder assumed, int64_t assumed_offset_ms) const {
  auto [year, month, day] = numbers;
  if (order.value_or(assumed) != DateOrder::kYearFirst) std::swap(year, day);
  if (order.value_or(assumed) == DateOrder::kMonthFirst) std::swap(month, day);
  if (year < 100) year += year < 70 ? 2000 : 1900;
  if (year < 1900 || year > 2200 || month > 12 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count() * kDayMs +
         time_of_day_ms.value_or(0) - utc_offset_ms.value_or(assumed_offset_ms);
}

std::optional<WrittenDate> read_date(std::string_view text) {
  Scanner in{text};
  WrittenDate date;
  if (!read_day(in, date)) return std::nullopt;
  if (!in.take('T') && !in.take('t') && !in.take('_') && !in.take(',')) in.take('-');
  in.spaces();
  if (in.rest.empty()) return date;
  const auto hours = in.number(6);
  if (!hours) return std::nullopt;
  if (in.digits == 6) {
    date.time_of_day_ms = *hours / 10000 * kHourMs + *hours / 100 % 100 * kMinuteMs +
                          *hours % 100 * int64_t{1000} + (in.take('.') ? in.thousandths() : 0);
  } else {
    date.time_of_day_ms = in.clock(*hours);
  }
  if (!date.time_of_day_ms || *date.time_of_day_ms > kDayMs) return std::nullopt;
  in.spaces();
  if (in.rest.empty()) return date;
  date.utc_offset_ms = read_utc_offset(in.rest);
  return date.utc_offset_ms ? std::optional(date) : std::nullopt;
}

std::optional<int64_t> read_clock(std::string_view text) {
  Scanner in{text};
  auto hours = in.number();
  if (!hours) return std::nullopt;
  int64_t days = 0;
  if (!in.rest.starts_with(':')) {
    days = *hours;
    in.spaces();
    const std::string word = in.word();
    if (!std::string_view("days").starts_with(word)) return std::nullopt;
    if (!in.take('.') && !in.take('-') && !in.take(',')) in.take(':');
    in.spaces();
    hours = in.number(2);
    if (!hours) return std::nullopt;
  }
  const auto ms = in.clock(*hours);
  if (!ms || !in.rest.empty()) return std::nullopt;
  return days * kDayMs + *ms;
}

std::optional<int64_t> read_utc_offset(std::string_view text) {
  Scanner in{text};
  const std::string zone = in.word();
  if (!zone.empty() && zone != "z" && zone != "utc" && zone != "gmt") return std::nullopt;
  if (in.rest.empty()) return zone.empty() ? std::nullopt : std::optional<int64_t>(0);
  const bool west = in.take('-');
  if (!west && !in.take('+')) return std::nullopt;
  const int hours = in.number(2).value_or(99);
  in.take(':');
  const int minutes = in.number(2).value_or(0);
  if (hours > 14 || minutes > 59 || !in.rest.empty()) return std::nullopt;
  return (west ? -1 : 1) * (hours * kHourMs + minutes * kMinuteMs);
}

}  // namespace gaugeway::import
