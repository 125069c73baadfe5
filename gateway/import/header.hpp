#pragma once

// What the headings of columns mean.

#include <array>
#include <span>
#include <vector>

#include "import/options.hpp"

namespace gaugeway::import {

struct Heading {
  /// `unit_row` is the cell below it, if the file has a row of units.
  explicit Heading(std::string_view cell, std::string_view unit_row = {});

  std::string text;                ///< As written, made printable.
  std::vector<std::string> words;  ///< In lower case, without the unit.
  std::string name;                ///< The words run together.
  std::string unit;
};

struct Column {
  size_t index = 0;
  std::optional<Scale> scale;   ///< Empty if the heading gives no unit.
  std::optional<size_t> rival;  ///< Another column that fits as well.
};

class Columns {
 public:
  /// Those that the user has named are taken first.
  Columns(std::span<const Heading> headings, const Options& options);
  Columns() = default;

  std::optional<Column>& operator[](Role role) { return columns_[static_cast<size_t>(role)]; }
  const std::optional<Column>& operator[](Role role) const {
    return columns_[static_cast<size_t>(role)];
  }

  bool is_log() const;
  bool is_table_of_cycles() const;
  /// Higher for a line that is more like the header.
  int score() const;

 private:
  std::array<std::optional<Column>, kRoles> columns_;
};

/// As in the flags and the report, such as "voltage".
std::string_view name(Role role);

}  // namespace gaugeway::import
