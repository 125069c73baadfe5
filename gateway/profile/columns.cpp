#include "profile/columns.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "config/text_file.hpp"
#include "text/cells.hpp"

namespace gaugeway::profile {
namespace {

constexpr size_t kMaxFileBytes = size_t{64} << 20;
constexpr size_t kMaxLineBytes = size_t{64} << 10;
constexpr size_t kMaxTitleLines = 20;

using text::Cells;

Cells split_cells(std::string_view line, char separator) {
  Cells cells;
  text::split(line, separator, cells);
  return cells;
}

/// Of two kinds of mark, the later one is the decimal mark.
std::optional<double> to_number(std::string_view cell, bool decimal_comma) {
  const bool has_comma = cell.find(',') != std::string_view::npos;
  const bool has_point = cell.find('.') != std::string_view::npos;
  if (has_comma && has_point) return text::to_number(cell, cell[cell.find_last_of(".,")]);
  if (has_comma && !decimal_comma) return std::nullopt;
  return text::to_number(cell, has_comma ? ',' : '.');
}

class Reader {
 public:
  Reader(std::string_view text, const std::vector<ColumnSpec>& specs)
      : rest_(text), specs_(specs), first_empty_(specs.size()) {
    columns_.values.resize(specs.size());
  }

  size_t line_number() const { return line_number_; }

  Result<Columns> read() {
    if (const Status status = read_header(); !status) return status.error();
    while (!rest_.empty()) {
      const Cells cells = split_cells(next_line(), separator_);
      if (std::all_of(cells.begin(), cells.end(), [](auto cell) { return cell.empty(); })) continue;
      if (const Status status = read_row(cells); !status) return status.error();
    }
    if (columns_.lines.size() < 2) return fail("the file needs at least two rows under its header");
    for (size_t i = 0; i < specs_.size(); ++i) {
      if (first_empty_[i] == 0 || (!specs_[i].required && columns_.values[i].empty())) continue;
      line_number_ = first_empty_[i];
      return fail("{} is empty. Fill it in, or remove the row", specs_[i].name);
    }
    return std::move(columns_);
  }

 private:
  std::string_view next_line() {
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(rest_.size(), line.size() + 1));
    ++line_number_;
    return line;
  }

  Status read_header() {
    while (!rest_.empty() && line_number_ < kMaxTitleLines) {
      const std::string line = lower_case(next_line());
      for (const char separator : {',', ';', '\t'}) {
        const Cells names = split_cells(line, separator);
        if (names.size() < 2 || std::count(names.begin(), names.end(), specs_[0].name) == 0) {
          continue;
        }
        separator_ = separator;
        return find_columns(names);
      }
    }
    line_number_ = 1;
    std::string wanted;
    for (const ColumnSpec& spec : specs_) wanted += (wanted.empty() ? "" : ",") + spec.name;
    return fail("no header has the column {}. Begin the file with {}", specs_[0].name, wanted);
  }

  Status find_columns(const Cells& names) {
    width_ = names.size();
    for (const ColumnSpec& spec : specs_) {
      const auto count = std::count(names.begin(), names.end(), spec.name);
      if (count > 1) return fail("two columns are named {}. Remove one", spec.name);
      if (count == 0 && spec.required) return fail("the column {} is missing. Add it", spec.name);
      positions_.push_back(std::find(names.begin(), names.end(), spec.name) - names.begin());
    }
    return {};
  }

  Status read_row(Cells cells) {
    while (cells.size() > width_ && cells.back().empty()) cells.pop_back();
    if (cells.size() != width_) {
      return fail("the row has {} cells and the header has {}. Mend or remove it", cells.size(),
                  width_);
    }
    for (size_t i = 0; i < specs_.size(); ++i) {
      if (positions_[i] == width_) continue;
      const ColumnSpec& spec = specs_[i];
      const std::string_view cell = cells[positions_[i]];
      if (cell.empty()) {
        if (first_empty_[i] == 0) first_empty_[i] = line_number_;
        continue;
      }
      const auto value = to_number(cell, separator_ != ',');
      if (!value || !(*value >= spec.lowest && *value <= spec.highest)) {
        return fail("{} is \"{}\". It takes a number from {} to {}", spec.name, printable(cell, 40),
                    spec.lowest, spec.highest);
      }
      columns_.values[i].push_back(*value);
    }
    columns_.lines.push_back(line_number_);
    return {};
  }

  std::string_view rest_;
  const std::vector<ColumnSpec>& specs_;
  std::vector<size_t> positions_;    ///< `width_` for an absent column.
  std::vector<size_t> first_empty_;  ///< A line number, or 0.
  size_t width_ = 0;
  size_t line_number_ = 0;
  char separator_ = ',';
  Columns columns_;
};

}  // namespace

Result<Columns> read_columns(const std::string& path, const std::vector<ColumnSpec>& specs) {
  const auto text = config::read_text_file(path, kMaxFileBytes, kMaxLineBytes);
  if (!text) return fail("{}: {}", printable(path), text.error().message);
  Reader reader(*text, specs);
  auto columns = reader.read();
  if (columns) return columns;
  return fail("{}:{}: {}", printable(path), reader.line_number(), columns.error().message);
}

}  // namespace gaugeway::profile
