#pragma once

// The tables of real cells' measurements, for the benchmarks and the tests.

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace gaugeway::bench {

struct LabRow {
  std::vector<std::string> cells;

  /// Empty for a blank cell, or one beyond the last.
  std::optional<double> find(size_t column) const;
  /// Throws where `find` is empty.
  double number(size_t column) const { return find(column).value(); }
};

/// The rows after the heading of a plain or gzipped CSV file. Throws if it cannot be read whole.
std::vector<LabRow> read_lab_table(const std::filesystem::path& path);

}  // namespace gaugeway::bench
