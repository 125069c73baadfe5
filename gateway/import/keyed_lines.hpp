#pragma once

// Lines that name their own values, turned into the cells of a table.

#include <string>

#include "text/cells.hpp"

namespace gaugeway::import {

/// The keys of a flat JSON object; none if the line is not one.
std::vector<std::string> json_keys(std::string_view line);
/// Gives a cell for each of `keys`. Text keeps its escapes. False if the line is not such an
/// object.
bool split_json(std::string_view line, const std::vector<std::string>& keys, text::Cells& cells);

/// Those of a sample in InfluxDB's line protocol.
std::vector<std::string> point_keys();
bool is_sample_point(std::string_view line);
/// The same for a line that `is_sample_point`.
bool split_point(std::string_view line, const std::vector<std::string>& keys, text::Cells& cells);

}  // namespace gaugeway::import
