#include "base/time.hpp"

#include <date/date.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

namespace gaugeway {

using namespace std::chrono_literals;

namespace {

/// With 0 for each digit and + for the offset's sign, and without the fraction of a second.
std::string shape_of_time(std::string_view text) {
  constexpr size_t kAfterSeconds = 19;
  std::string shape(text);
  std::ranges::replace_if(
      shape, [](char c) { return c >= '0' && c <= '9'; }, '0');
  if (shape.size() <= kAfterSeconds) return shape;
  if (shape.compare(kAfterSeconds, 2, ".0") == 0) {
    shape.erase(kAfterSeconds, shape.find_first_not_of('0', kAfterSeconds + 1) - kAfterSeconds);
  }
  if (shape[kAfterSeconds] == '-') shape[kAfterSeconds] = '+';
  return shape;
}

}  // namespace

int64_t wall_now_ms() {
  return std::chrono::floor<Millis>(std::chrono::system_clock::now()).time_since_epoch().count();
}

std::string format_time(int64_t wall_ms) {
  constexpr int64_t kYear0 = -62'167'219'200'000;
  constexpr int64_t kYear10000 = 253'402'300'800'000;
  const date::sys_time<Millis> time{Millis{std::clamp(wall_ms, kYear0, kYear10000 - 1)}};
  const auto day = date::floor<date::days>(time);
  const date::year_month_day ymd{day};
  const date::hh_mm_ss<Millis> clock{time - day};
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}Z", int{ymd.year()},
                     unsigned{ymd.month()}, unsigned{ymd.day()}, clock.hours().count(),
                     clock.minutes().count(), clock.seconds().count(), clock.subseconds().count());
}

std::optional<int64_t> parse_time(std::string_view text) {
  // The library computes with numbers that it has failed to read, so it gets only whole ones.
  constexpr std::pair<std::string_view, const char*> kFormats[] = {
      {"0000-00-00", "%F"},
      {"0000-00-00T00:00:00Z", "%FT%TZ"},
      {"0000-00-00T00:00:00+00", "%FT%T%Ez"},
      {"0000-00-00T00:00:00+00:00", "%FT%T%Ez"}};
  const std::string shape = shape_of_time(text);
  for (const auto& [wanted, format] : kFormats) {
    if (shape != wanted) continue;
    std::istringstream in{std::string(text)};
    in.imbue(std::locale::classic());
    date::sys_time<std::chrono::microseconds> time;
    if (date::from_stream(in, format, time) &&
        in.peek() == std::istringstream::traits_type::eof()) {
      return std::chrono::floor<Millis>(time).time_since_epoch().count();
    }
  }
  return std::nullopt;
}

std::string format_duration(Millis duration) {
  const auto in = [duration](Millis unit) { return (duration + unit / 2) / unit; };
  if (duration < 1s) return fmt::format("{} ms", duration.count());
  if (duration < 2min) return fmt::format("{} s", in(1s));
  if (duration < 2h) return fmt::format("{} min", in(1min));
  if (duration < 48h) return fmt::format("{} h", in(1h));
  return fmt::format("{} days", in(24h));
}

std::optional<Millis> parse_duration(std::string_view text, Millis bare_unit) {
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{}) return std::nullopt;
  std::string_view suffix = text.substr(end - text.data());
  if (suffix.starts_with(' ')) suffix.remove_prefix(1);
  const std::pair<std::string_view, Millis> units[] = {{"", bare_unit}, {"ms", 1ms},   {"s", 1s},
                                                       {"m", 1min},     {"min", 1min}, {"h", 1h},
                                                       {"d", 24h},      {"w", 168h}};
  constexpr double kCenturyMs = 100 * 365.25 * 86'400'000;
  for (const auto& [spelling, unit] : units) {
    const double ms = number * static_cast<double>(unit.count());
    if (suffix == spelling && ms >= 0 && ms <= kCenturyMs) return Millis{std::llround(ms)};
  }
  return std::nullopt;
}

}  // namespace gaugeway
