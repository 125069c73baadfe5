#pragma once

#include "import/layout.hpp"

namespace gaugeway::import {

/// A file's first lines.
using Opening = std::span<const std::string>;

/// The empty cells before the first that holds something.
size_t indent_of(const text::Cells& cells);
/// A number, a time or a date.
bool is_value(std::string_view cell);

/// Settles what the headings leave open, from the rows under them.
void study_rows(Layout& layout, Opening lines, const Options& options,
                std::optional<double> rated_mah, Report& report);

}  // namespace gaugeway::import
