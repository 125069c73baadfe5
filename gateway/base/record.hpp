#pragma once

// What the store holds: samples, and the findings that the analytics draw from them.

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "base/result.hpp"
#include "gaugeway/analytics/sample.hpp"

namespace gaugeway {

/// A sample, with the parts of its packet that the analytics have no use for.
struct Record {
  analytics::Sample sample;
  std::optional<uint8_t> packet_version;
  std::optional<uint32_t> uptime_ms;
  std::vector<uint8_t> extension;  ///< What a version above 4 has after its first 34 bytes.

  bool operator==(const Record&) const = default;
};

/// Decodes a packet into a record that has no time yet; the error names the cause.
/// A device with no current sensor sends current and charge as 0 with no flag, so that pair is
/// unknown unless the device is known to have one.
Result<Record> decode_record(std::span<const uint8_t> bytes, bool has_current_sensor);

/// A named value. A name keeps its type for ever, because databases hold it.
struct Field {
  std::string name;
  std::variant<bool, int64_t, double, std::string> value;

  bool operator==(const Field&) const = default;
};

/// A cycle, an anomaly episode or an assessment, in the form that the store and the sinks share.
/// A later finding with the same device, kind, type and `start.clock_ms` replaces the earlier one.
struct Finding {
  std::string kind;  ///< "cycle", "anomaly", "health" or "rul".
  std::string type;  ///< The type of an anomaly; empty for other kinds.
  analytics::Moment start;
  std::optional<analytics::Moment> end;
  std::vector<Field> fields;  ///< Unknown values are left out. Numbers are finite.

  bool operator==(const Finding&) const = default;
};

}  // namespace gaugeway
