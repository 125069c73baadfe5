#pragma once

#include <string>
#include <vector>

namespace gaugeway {

/// Text in aligned columns, for a terminal. Every cell is made printable.
class Table {
 public:
  enum class Tone { kPlain, kGood, kWarning, kBad };

  struct Cell {
    Cell(std::string content, Tone emphasis = Tone::kPlain)
        : text(std::move(content)), tone(emphasis) {}
    Cell(const char* content) : text(content) {}

    std::string text;
    Tone tone = Tone::kPlain;
  };

  /// A heading that starts with '>' aligns its column to the right. No headings, no heading row.
  explicit Table(std::vector<std::string> headings = {});

  void add(std::vector<Cell> row);
  std::string render(bool colour) const;

 private:
  std::vector<bool> right_aligned_;
  std::vector<std::vector<Cell>> rows_;
};

}  // namespace gaugeway
