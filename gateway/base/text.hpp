#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gaugeway {

/// Makes untrusted text safe to show on one line: valid UTF-8 of at most `max_bytes`, with '?' for
/// each invalid byte and each control, line-breaking or direction-changing character.
std::string printable(std::string_view text, size_t max_bytes = 2000);

/// Without the ASCII white space at either end.
std::string_view trim(std::string_view text);

/// Changes only ASCII letters.
std::string lower_case(std::string_view text);

std::string to_hex(std::span<const uint8_t> bytes);

/// Reads pairs of hex digits. Spaces, tabs and colons may stand between the pairs.
std::optional<std::vector<uint8_t>> from_hex(std::string_view text);

}  // namespace gaugeway
