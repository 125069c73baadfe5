#pragma once

// Integer helpers. libgcc's 64-bit division would cost a Cortex-M4 over 800 bytes of flash.

#include <stdint.h>

namespace gaugeway::core {

template <typename T>
constexpr T smaller(T a, T b) {
  return a < b ? a : b;
}

template <typename T>
constexpr T clamp(T value, T low, T high) {
  return value < low ? low : smaller(value, high);
}

constexpr uint32_t magnitude(int32_t value) {
  return value < 0 ? 0U - static_cast<uint32_t>(value) : static_cast<uint32_t>(value);
}

constexpr uint32_t saturating_add(uint32_t a, uint32_t b) {
  return a + b < a ? UINT32_MAX : a + b;
}

/// Rounds down. Gives UINT32_MAX if the quotient is larger, or the divisor is 0.
uint32_t divide(uint64_t dividend, uint32_t divisor);

/// Rounds towards zero, and saturates at ±INT32_MAX.
int32_t divide_signed(int64_t dividend, uint32_t divisor);

/// value × numerator ÷ denominator to the nearest, through 64 bits. Saturates like `divide`.
uint32_t scale(uint32_t value, uint32_t numerator, uint32_t denominator);

}  // namespace gaugeway::core
