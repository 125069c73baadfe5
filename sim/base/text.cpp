#include "base/text.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstring>

namespace gaugeway::sim {
namespace {

template <typename T, typename... Base>
std::optional<T> parse_whole(std::string_view text, Base... base) {
  T value{};
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, value, base...);
  if (parsed.ec != std::errc{} || parsed.ptr != end) return std::nullopt;
  return value;
}

std::optional<uint8_t> parse_byte(std::string_view digits) {
  return digits.size() == 2 ? parse_whole<uint8_t>(digits, 16) : std::nullopt;
}

}  // namespace

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (size_t at = 0; (at = text.find(separator)) != std::string_view::npos;) {
    pieces.push_back(text.substr(0, at));
    text.remove_prefix(at + 1);
  }
  pieces.push_back(text);
  return pieces;
}

std::pair<std::string_view, std::string_view> cut(std::string_view text, char separator) {
  const size_t at = text.find(separator);
  if (at == std::string_view::npos) return {text, {}};
  return {text.substr(0, at), text.substr(at + 1)};
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  const size_t first = text.find_first_not_of(kBlanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kBlanks) + 1 - first);
}

std::optional<double> parse_number(std::string_view text) {
  const auto value = parse_whole<double>(text);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

std::optional<uint64_t> parse_count(std::string_view text) {
  return parse_whole<uint64_t>(text);
}

std::optional<Bytes> parse_hex(std::string_view text) {
  Bytes bytes;
  for (; !(text = trim(text)).empty(); text.remove_prefix(2)) {
    const auto byte = parse_byte(text.substr(0, 2));
    if (!byte) return std::nullopt;
    bytes.push_back(*byte);
  }
  return bytes;
}

std::optional<std::string> unescape(std::string_view text) {
  std::string plain;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '%') {
      plain += text[i];
      continue;
    }
    const auto byte = parse_byte(text.substr(i + 1, 2));
    if (!byte) return std::nullopt;
    plain += static_cast<char>(*byte);
    i += 2;
  }
  return plain;
}

std::string escape(std::string_view text) {
  std::string escaped;
  for (const char letter : text) {
    const auto byte = static_cast<uint8_t>(letter);
    const bool plain = byte >= ' ' && byte <= '~' && std::strchr("%\"\\", byte) == nullptr;
    escaped += plain ? std::string(1, letter) : fmt::format("%{:02X}", byte);
  }
  return escaped;
}

std::string hex(ByteView bytes) {
  std::string text;
  text.reserve(2 * bytes.size());
  for (const uint8_t byte : bytes) {
    for (const int nibble : {byte >> 4, byte & 15}) text += "0123456789abcdef"[nibble];
  }
  return text;
}

std::optional<Address> parse_address(std::string_view text) {
  const auto pieces = split(text, ':');
  if (pieces.size() != 6) return std::nullopt;
  Address address = 0;
  for (const auto piece : pieces) {
    const auto byte = parse_byte(piece);
    if (!byte) return std::nullopt;
    address = address << 8U | *byte;
  }
  return address;
}

std::string address_text(Address address, char separator) {
  std::string text = fmt::format("{:012X}", address);
  for (size_t at = 10; at > 0; at -= 2) text.insert(at, 1, separator);
  return text;
}

std::string system_problem(std::string_view what) {
  return fmt::format("{}: {}", what, std::strerror(errno));
}

}  // namespace gaugeway::sim
