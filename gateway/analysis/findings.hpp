#pragma once

// The one statement of the public field names of the analytics, for InfluxDB and for JSON.

#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "base/record.hpp"
#include "gaugeway/analytics/analyzer.hpp"
#include "gaugeway/protocol/device.hpp"

namespace gaugeway::analysis {

inline constexpr std::string_view kCycle = "cycle";
inline constexpr std::string_view kAnomaly = "anomaly";
inline constexpr std::string_view kHealth = "health";
inline constexpr std::string_view kRul = "rul";
inline constexpr std::string_view kTotals = "totals";

/// A field that may be unknown.
struct Entry {
  std::string_view name;
  std::optional<decltype(Field::value)> value;
};
using Entries = std::vector<Entry>;

Entries entries(const analytics::Cycle& cycle);
Entries entries(const analytics::Anomaly& anomaly);
Entries entries(const analytics::Identity& identity);
Entries entries(const analytics::Health& health);
Entries entries(const analytics::RemainingLife& life, double eol_threshold_pct);
Entries entries(const protocol::Totals& totals);

/// Leaves out the unknown.
std::vector<Field> known(const Entries& entries);

Finding to_finding(const analytics::Cycle& cycle);
Finding to_finding(const analytics::Anomaly& anomaly);

/// Empty if `finding` lacks the field, or holds another type in it.
template <typename T>
std::optional<T> field(const Finding& finding, std::string_view name) {
  for (const Field& each : finding.fields) {
    const T* value = std::get_if<T>(&each.value);
    if (each.name == name && value != nullptr) return *value;
  }
  return std::nullopt;
}

}  // namespace gaugeway::analysis
