#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gaugeway::sim {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

/// What went wrong and what to do about it; empty on success.
using Problem = std::optional<std::string>;

/// Keeps empty pieces.
std::vector<std::string_view> split(std::string_view text, char separator);
/// Splits at the first `separator`; without one, the second half is empty.
std::pair<std::string_view, std::string_view> cut(std::string_view text, char separator);
std::string_view trim(std::string_view text);

/// Finite numbers only.
std::optional<double> parse_number(std::string_view text);
std::optional<uint64_t> parse_count(std::string_view text);
std::optional<Bytes> parse_hex(std::string_view text);
/// Turns each %XX into its byte.
std::optional<std::string> unescape(std::string_view text);
/// The reverse of `unescape`. The result is printable ASCII that needs no quoting in JSON.
std::string escape(std::string_view text);
std::string hex(ByteView bytes);

/// The low 48 bits, most significant byte first in text.
using Address = uint64_t;
std::optional<Address> parse_address(std::string_view text);
std::string address_text(Address address, char separator = ':');

/// `what`, then the text of `errno`.
std::string system_problem(std::string_view what);

}  // namespace gaugeway::sim
