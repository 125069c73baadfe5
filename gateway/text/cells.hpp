#pragma once

// Cells and numbers, as spreadsheets and instruments write them.

#include <optional>
#include <string_view>
#include <vector>

namespace gaugeway::text {

using Cells = std::vector<std::string_view>;

/// In the order in which they are tried. A space stands for any run of spaces.
inline constexpr std::string_view kSeparators = "\t;,| ";

/// Replaces `cells` with those of `line`, without their quotes and padding.
void split(std::string_view line, char separator, Cells& cells);

/// Without white space at either end, no-break spaces included.
std::string_view strip(std::string_view cell);

/// Empty, or one of the spellings of "no value", such as NaN and N/A.
bool is_missing(std::string_view cell);

/// Reads a finite number whose decimal mark is `mark`. The other mark, a space or an apostrophe may
/// stand between groups of three digits.
std::optional<double> to_number(std::string_view cell, char mark);

/// Finds a file's decimal mark from its numbers.
class DecimalMark {
 public:
  void see(std::string_view cell);
  /// Empty if the numbers leave it open, as 1,234 does.
  std::optional<char> decide(char separator) const;

 private:
  int points_ = 0;
  int commas_ = 0;
  bool doubtful_point_ = false;
  bool doubtful_comma_ = false;
};

}  // namespace gaugeway::text
