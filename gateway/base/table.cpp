#include "base/table.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace gaugeway {
namespace {

size_t width(const std::string& utf8) {
  return std::count_if(utf8.begin(), utf8.end(), [](char byte) { return (byte & 0xC0) != 0x80; });
}

std::string paint(const Table::Cell& cell) {
  constexpr const char* kEscapes[] = {"", "\x1b[32m", "\x1b[33m", "\x1b[31m"};
  if (cell.tone == Table::Tone::kPlain) return cell.text;
  return kEscapes[static_cast<size_t>(cell.tone)] + cell.text + "\x1b[0m";
}

}  // namespace

Table::Table(std::vector<std::string> headings) {
  std::vector<Cell> row;
  for (std::string& heading : headings) {
    right_aligned_.push_back(heading.starts_with('>'));
    row.emplace_back(heading.erase(0, right_aligned_.back() ? 1 : 0));
  }
  if (!row.empty()) add(std::move(row));
}

void Table::add(std::vector<Cell> row) {
  for (Cell& cell : row) cell.text = printable(cell.text);
  right_aligned_.resize(std::max(right_aligned_.size(), row.size()));
  rows_.push_back(std::move(row));
}

std::string Table::render(bool colour) const {
  std::vector<size_t> widths(right_aligned_.size());
  for (const auto& row : rows_) {
    for (size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], width(row[i].text));
  }
  std::string out;
  for (const auto& row : rows_) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const size_t padding = widths[i] - width(row[i].text);
      line.append(right_aligned_[i] ? padding : 0, ' ');
      line += colour ? paint(row[i]) : row[i].text;
      line.append(right_aligned_[i] ? 2 : padding + 2, ' ');
    }
    out += line.erase(line.find_last_not_of(' ') + 1) + '\n';
  }
  return out;
}

}  // namespace gaugeway
