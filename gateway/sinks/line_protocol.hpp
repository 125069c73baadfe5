#pragma once

// InfluxDB line protocol, with times in milliseconds. Each function appends one line with its
// newline, or nothing if no field is known. Text stays text: '?' replaces what `printable` does
// and, in a tag, a backslash, which no escape carries alike to every server.

#include <string>
#include <string_view>

#include "base/record.hpp"

namespace gaugeway::sinks {

/// To the measurement battery_telemetry.
void append_line(std::string& out, std::string_view device, const Record& record);

/// To the measurement battery_<kind>, at its start. One that has ended gains end_ms and duration_s.
void append_line(std::string& out, std::string_view device, const Finding& finding);

/// To the measurement gaugeway_device if there is a device, else to gaugeway_gateway.
void append_report(std::string& out, std::string_view gateway,
                   std::optional<std::string_view> device, const std::vector<Field>& fields,
                   int64_t wall_ms);

}  // namespace gaugeway::sinks
