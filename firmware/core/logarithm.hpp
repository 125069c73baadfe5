#pragma once

#include <stdint.h>

namespace gaugeway {

inline constexpr int kLogBits = 24;
inline constexpr int64_t kLn2 = 11'629'080;  ///< With kLogBits fractional bits.

/// log2(value) with kLogBits fractional bits, rounded down. `value` must be positive.
constexpr int32_t log2_fixed(uint32_t value) {
  int32_t result = 31;
  for (; result > 0 && value < 0x80000000U; --result) value <<= 1;
  // Squaring a mantissa doubles its logarithm, which moves the next bit in front of the point.
  for (int bit = 0; bit < kLogBits; ++bit) {
    const uint64_t square = uint64_t{value} * value;
    const bool carry = (square >> 63) != 0;
    value = static_cast<uint32_t>(square >> (carry ? 32 : 31));
    result = result * 2 + (carry ? 1 : 0);
  }
  return result;
}

}  // namespace gaugeway
