#pragma once

// Samples as JSON, written directly: an export has millions of them.

#include <string>
#include <string_view>

#include "base/record.hpp"

namespace gaugeway {

/// Appends the members of an object, without its braces: `kSampleFields`, then "uptime_ms",
/// "version" and "extension" (hex). What is unknown is null.
void append_json_members(std::string& out, const Record& record);

/// The text, made printable, as a JSON string.
std::string json_string(std::string_view text);

}  // namespace gaugeway
