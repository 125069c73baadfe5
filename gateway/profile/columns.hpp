#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/result.hpp"

namespace gaugeway::profile {

struct ColumnSpec {
  std::string name;
  double lowest = 0;
  double highest = 0;
  bool required = true;
};

/// Numbers from a CSV file, in the order in which their columns were asked for.
struct Columns {
  std::vector<size_t> lines;                ///< Where each row stands in the file.
  std::vector<std::vector<double>> values;  ///< Empty for an absent column.
};

/// Finds columns by name, in a file of at most 64 MB that is separated by commas, semicolons or
/// tabs. Every cell of a column that was found must hold a number within its range, but a column
/// that is not required may be empty throughout. An error names the file and the line.
Result<Columns> read_columns(const std::string& path, const std::vector<ColumnSpec>& specs);

}  // namespace gaugeway::profile
