#include "lab_table.hpp"

#include <stdexcept>

#include "text/cells.hpp"
#include "text/lines.hpp"

namespace gaugeway::bench {

std::optional<double> LabRow::find(size_t column) const {
  return column < cells.size() ? text::to_number(cells[column], '.') : std::nullopt;
}

std::vector<LabRow> read_lab_table(const std::filesystem::path& path) {
  const auto failure = [&path](const std::string& cause) {
    return std::runtime_error(path.string() + ": " + cause);
  };
  const auto opened = text::Lines::open(path, {.line_bytes = 4096, .total_bytes = 1 << 30});
  if (!opened) throw failure(opened.error().message);
  text::Lines& lines = **opened;
  std::vector<LabRow> rows;
  text::Cells cells;
  while (const auto line = lines.next()) {
    text::split(*line, ',', cells);
    if (lines.number() > 1) rows.push_back({{cells.begin(), cells.end()}});
  }
  if (!lines.status()) throw failure(lines.status().error().message);
  if (rows.empty()) throw failure("it has no rows");
  return rows;
}

}  // namespace gaugeway::bench
