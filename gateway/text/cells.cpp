#include "text/cells.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "base/text.hpp"

namespace gaugeway::text {
namespace {

constexpr size_t kMaxNumberBytes = 64;

bool is_digit(char c) {
  return c >= '0' && c <= '9';
}

/// Reads what most cells are: at most 15 digits, with a minus or a decimal mark. The digits and the
/// power of ten are then both exact, so their quotient is the nearest double.
bool read_short_decimal(std::string_view cell, char mark, double& value) {
  const bool negative = cell.starts_with('-');
  if (negative) cell.remove_prefix(1);
  if (cell.empty() || cell.size() > 15 || !is_digit(cell.front())) return false;
  int64_t digits = 0;
  int64_t scale = 0;
  for (const char c : cell) {
    if (c == mark && scale == 0) {
      scale = 1;
      continue;
    }
    if (!is_digit(c)) return false;
    digits = 10 * digits + (c - '0');
    scale *= 10;
  }
  value = static_cast<double>(digits) / static_cast<double>(std::max<int64_t>(scale, 1));
  if (negative) value = -value;
  return true;
}

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) return {};
  return value;
}

/// The length of the digit-group separator that `text` starts with, or 0.
size_t group_separator(std::string_view text, char mark) {
  for (const std::string_view separator :
       {mark == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F", "\u2009", "\u2019", "\xA0"}) {
    if (text.starts_with(separator)) return separator.size();
  }
  return 0;
}

}  // namespace

std::string_view strip(std::string_view cell) {
  const auto is_plain = [](char c) { return c > ' ' && c <= '~'; };
  if (cell.empty() || (is_plain(cell.front()) && is_plain(cell.back()))) return cell;
  for (size_t before = 0; before != cell.size();) {
    before = cell.size();
    cell = trim(cell);
    for (const std::string_view space : {"\u00A0", "\u200B", "\u202F", "\u3000"}) {
      if (cell.starts_with(space)) cell.remove_prefix(space.size());
      if (cell.ends_with(space)) cell.remove_suffix(space.size());
    }
  }
  return cell;
}

void split(std::string_view line, char separator, Cells& cells) {
  cells.clear();
  if (separator == ' ') line = strip(line);
  for (size_t begin = 0; begin <= line.size();) {
    while (begin < line.size() && line[begin] == ' ') ++begin;
    size_t end = begin;
    // A spreadsheet keeps a cell as text by writing ="text".
    if (end + 1 < line.size() && line[end] == '=' && line[end + 1] == '"') end = ++begin;
    if (end < line.size() && line[end] == '"') {
      do {
        end = std::min(line.find('"', end + 1), line.size() - 1) + 1;
      } while (end < line.size() && line[end] == '"');
    }
    end = std::min(line.find(separator, end), line.size());
    std::string_view cell = strip({line.data() + begin, end - begin});
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
      cell = strip(cell.substr(1, cell.size() - 2));
    }
    cells.push_back(cell);
    begin = end + 1;
  }
}

bool is_missing(std::string_view cell) {
  if (cell.empty()) return true;
  if (is_digit(cell.back())) return false;
  constexpr std::string_view kWords[] = {"nan",  "-nan", "n/a", "#n/a",    "na",         "null",
                                         "none", "-",    "--",  "unknown", "unavailable"};
  return std::ranges::count(kWords, lower_case(cell)) != 0;
}

std::optional<double> to_number(std::string_view cell, char mark) {
  if (double value = 0; read_short_decimal(cell, mark, value)) return value;
  if (mark == '.') {
    if (const auto value = plain_number(cell)) return value;
  }
  if (cell.size() > kMaxNumberBytes) return std::nullopt;
  std::string plain;
  if (cell.starts_with("\u2212")) {
    plain = "-";
    cell.remove_prefix(3);
  } else if (cell.starts_with('+')) {
    cell.remove_prefix(1);
  }
  bool whole = true;
  for (size_t i = 0; i < cell.size(); ++i) {
    const size_t gap = is_digit(cell[i]) ? 0 : group_separator(cell.substr(i), mark);
    if (gap == 0) {
      whole = whole && cell[i] != mark;
      plain += cell[i] == mark ? '.' : cell[i];
      continue;
    }
    const std::string_view rest = cell.substr(i + gap);
    const bool leads = !plain.empty() && is_digit(plain.back()) && plain != "0" && plain != "-0";
    if (!whole || !leads || std::ranges::find_if_not(rest, is_digit) - rest.begin() != 3) return {};
    i += gap - 1;
  }
  return plain_number(plain);
}

void DecimalMark::see(std::string_view cell) {
  const size_t last = cell.find_last_of(".,");
  if (last == std::string_view::npos) return;
  const auto with_point = to_number(cell, '.');
  const auto with_comma = to_number(cell, ',');
  if (!with_point && !with_comma) return;
  // No grouped number starts with more than three digits.
  const bool long_start = std::ranges::count_if(cell.substr(0, last), is_digit) > 3;
  if (with_point && with_comma && !long_start) {
    (cell[last] == '.' ? doubtful_point_ : doubtful_comma_) = true;
  } else {
    ++((with_point && with_comma ? cell[last] == '.' : with_point.has_value()) ? points_ : commas_);
  }
}

std::optional<char> DecimalMark::decide(char separator) const {
  if (points_ != commas_) return points_ > commas_ ? '.' : ',';
  if (!doubtful_comma_) return '.';
  if (separator == ';' && !doubtful_point_) return ',';
  return std::nullopt;
}

}  // namespace gaugeway::text
