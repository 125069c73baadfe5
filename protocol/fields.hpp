#pragma once

// Fixed layouts: little-endian and packed. A layout is a function that visits its fields in order.

#include <stddef.h>
#include <stdint.h>

namespace gaugeway::protocol {

/// The caller has checked that there is room.
struct FieldWriter {
  uint8_t* out;

  template <typename... T>
  void operator()(const T&... fields) {
    (put(static_cast<uint64_t>(fields), sizeof fields), ...);
  }

  void put(uint64_t bits, size_t size) {
    for (; size > 0; --size, bits >>= 8U) *out++ = static_cast<uint8_t>(bits);
  }
};

/// The caller has checked that the bytes are there.
struct FieldReader {
  const uint8_t* in;

  template <typename... T>
  void operator()(T&... fields) {
    ((fields = static_cast<T>(get(sizeof fields))), ...);
  }

  uint64_t get(size_t size) {
    uint64_t bits = 0;
    for (size_t i = size; i > 0; --i) bits = bits << 8U | in[i - 1];
    in += size;
    return bits;
  }
};

}  // namespace gaugeway::protocol
