#pragma once

// The values of findings' fields.

#include <cmath>

#include "analysis/findings.hpp"

namespace gaugeway::analysis {

using Value = decltype(Entry::value);

/// Rounded, because no measurement here is good to more digits.
inline Value real(std::optional<double> value, int decimals = 2) {
  const double scale = std::pow(10, decimals);
  if (!value || !std::isfinite(*value * scale)) return std::nullopt;
  return std::round(*value * scale) / scale;
}

inline Value whole(std::optional<double> value) {
  if (!value || !(std::abs(*value) < 1e15)) return std::nullopt;
  return static_cast<int64_t>(std::llround(*value));
}

inline Value text(std::string_view value) {
  if (value.empty()) return std::nullopt;
  return std::string(value);
}

}  // namespace gaugeway::analysis
