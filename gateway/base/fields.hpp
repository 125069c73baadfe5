#pragma once

// The one statement of a sample's public field names and types, for InfluxDB and every export.

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway {

struct SampleField {
  std::string_view name;
  /// The field is `read(sample)` / 10^decimals. With 0 it is an integer, else always a float.
  int decimals;
  std::optional<int64_t> (*read)(const analytics::Sample&);
};

extern const std::array<SampleField, 10> kSampleFields;

/// The name must be one of theirs.
const SampleField& sample_field(std::string_view name);

/// Appends `value` / 10^decimals exactly and in no locale, such as "-0.05", "3.0" or, with no
/// decimals, "3".
void append_decimal(std::string& out, int64_t value, int decimals);

}  // namespace gaugeway
