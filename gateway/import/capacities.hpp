#pragma once

#include "import/table_reader.hpp"

namespace gaugeway::import {

/// The rows of `table` that follow those `stored`. Refuses a table that contradicts them.
std::vector<Capacity> new_capacities(CycleTable table, std::span<const Capacity> stored,
                                     const Options& options, Report& report);

}  // namespace gaugeway::import
