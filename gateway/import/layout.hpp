#pragma once

// Works out from its opening lines how a file is laid out.

#include "import/dates.hpp"
#include "import/header.hpp"
#include "import/source.hpp"
#include "text/cells.hpp"

namespace gaugeway::import {

inline constexpr size_t kMaxColumns = 1024;

struct Layout {
  enum class Syntax { kDelimited, kJson, kPoints };

  Syntax syntax = Syntax::kDelimited;
  char separator = ',';
  char decimal_mark = '.';
  std::vector<std::string> keys;  ///< The header's cells.
  std::vector<Heading> headings;
  /// `kTime` is never a date, and `kDate` always is. Each column of numbers has a scale.
  Columns columns;
  int64_t header_lines = 0;
  size_t indent = 0;  ///< Of the records, where cycle and step rows stand among them.

  bool is_cycler = false;
  bool is_our_export = false;
  bool is_table_of_cycles = false;
  bool time_is_per_step = false;
  bool time_is_of_day = false;       ///< It completes the date.
  bool date_is_day_only = false;     ///< Too coarse for anything but the start.
  bool is_sparse = false;            ///< Voltage and current come on rows of their own.
  std::optional<int64_t> origin_ms;  ///< The time 0 that a title line gives.

  /// False if the line is malformed.
  bool split(std::string_view line, text::Cells& cells) const;
};

/// Empty if no line is a header. Refuses a layout that is ambiguous, and reports any other.
std::optional<Layout> find_layout(const Source& source, const Options& options,
                                  std::optional<double> rated_mah, Report& report);

/// Says what a file without a header lacks.
[[noreturn]] void refuse_headless(const Source& source, const Options& options);

}  // namespace gaugeway::import
