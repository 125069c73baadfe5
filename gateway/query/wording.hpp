#pragma once

// The words that `health` and `rul` share.

#include <string>
#include <vector>

#include "base/table.hpp"
#include "query/assessed.hpp"

namespace gaugeway::query {

/// Such as "90.0%", or "35% left" for a primary cell. `marked` adds the * that `notes` explains.
std::string health_text(const Assessed& each, bool marked = false);
std::string basis_text(analytics::Basis basis);

/// When to replace it: a date that is still to come, or words.
Table::Cell when(const Assessed& each, const Request& request);

/// The line above a table of the fleet, which is ranked and not empty.
std::string fleet_verdict(const std::vector<Assessed>& fleet, const Request& request);

/// What is missing or assumed, under a table of the fleet.
std::string notes(const std::vector<Assessed>& fleet, const Request& request,
                  const std::string& (*needs)(const Assessed&));

/// The report on one device: `verdict`, the rows of `table` and those that every report has, and
/// what to do next.
std::string one_device(const std::string& verdict, Table table, const Assessed& each,
                       analytics::Basis basis, const Request& request);

}  // namespace gaugeway::query
