#pragma once

// Little-endian fields, as HCI, L2CAP and ATT have them.

#include <algorithm>

#include "base/text.hpp"

namespace gaugeway::sim {

/// Bytes beyond the end read as 0, so a short packet from the host cannot overrun.
inline uint64_t field(ByteView bytes, size_t offset, size_t size) {
  uint64_t value = 0;
  for (size_t i = 0; i < size && offset + i < bytes.size(); ++i) {
    value |= uint64_t{bytes[offset + i]} << (8 * i);
  }
  return value;
}

inline uint16_t field16(ByteView bytes, size_t offset) {
  return static_cast<uint16_t>(field(bytes, offset, 2));
}

/// Builds a packet field by field.
struct Writer {
  Writer& number(uint64_t value, size_t size) {
    for (; size > 0; --size, value >>= 8U) bytes.push_back(static_cast<uint8_t>(value));
    return *this;
  }
  Writer& u8(uint64_t value) { return number(value, 1); }
  Writer& u16(uint64_t value) { return number(value, 2); }
  /// Takes at most `limit` bytes.
  Writer& append(ByteView more, size_t limit = SIZE_MAX) {
    for (size_t i = 0; i < more.size() && i < limit; ++i) bytes.push_back(more[i]);
    return *this;
  }
  operator ByteView() const { return bytes; }

  Bytes bytes;
};

/// A 128-bit UUID in the order of the wire.
inline Bytes uuid_bytes(std::string text) {
  std::erase(text, '-');
  const Bytes bytes = parse_hex(text).value_or(Bytes{});
  return {bytes.rbegin(), bytes.rend()};
}

/// Gives a UUID its 16-bit form if it has one.
inline Bytes shorten(ByteView uuid) {
  const Bytes base = uuid_bytes("00000000-0000-1000-8000-00805f9b34fb");
  if (uuid.size() == base.size() && std::equal(base.begin(), base.begin() + 12, uuid.begin()) &&
      field16(uuid, 14) == 0) {
    return Writer().u16(field16(uuid, 12)).bytes;
  }
  return {uuid.begin(), uuid.end()};
}

}  // namespace gaugeway::sim
