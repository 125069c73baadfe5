#pragma once

#include <optional>

#include "store/series.hpp"

namespace gaugeway::store {

/// Moves the unsettled samples of a series that is wholly sealed, and their findings, by `step_ms`.
/// Returns the `clock_ms` of the first one, or empty if there is none.
std::optional<int64_t> restamp(Database& db, Series& series, int64_t step_ms);

}  // namespace gaugeway::store
