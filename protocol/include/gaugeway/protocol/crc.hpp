#pragma once

#include <stddef.h>
#include <stdint.h>

namespace gaugeway::protocol {

/// zlib's CRC-32, with no table. Begin with UINT32_MAX, and invert the result.
inline uint32_t crc32(uint32_t crc, const uint8_t* bytes, size_t size) {
  for (size_t i = 0; i < size; ++i) {
    crc ^= bytes[i];
    for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) * 0xEDB88320U);
  }
  return crc;
}

}  // namespace gaugeway::protocol
