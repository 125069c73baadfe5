#include "arithmetic.hpp"

namespace gaugeway::core {

uint32_t divide(uint64_t dividend, uint32_t divisor) {
  auto high = static_cast<uint32_t>(dividend >> 32U);
  auto low = static_cast<uint32_t>(dividend);
  if (high >= divisor) return UINT32_MAX;
  if (high == 0) return low / divisor;
  // Long division: the quotient's bits enter `low` as the dividend's leave it.
  for (int bit = 0; bit < 32; ++bit) {
    const bool carry = (high >> 31U) != 0;
    high = high << 1U | low >> 31U;
    low <<= 1U;
    if (carry || high >= divisor) {
      high -= divisor;
      ++low;
    }
  }
  return low;
}

int32_t divide_signed(int64_t dividend, uint32_t divisor) {
  const auto bits = static_cast<uint64_t>(dividend);
  const auto quotient = static_cast<int32_t>(
      smaller<uint32_t>(divide(dividend < 0 ? 0 - bits : bits, divisor), INT32_MAX));
  return dividend < 0 ? -quotient : quotient;
}

uint32_t scale(uint32_t value, uint32_t numerator, uint32_t denominator) {
  return divide(uint64_t{value} * numerator + denominator / 2, denominator);
}

}  // namespace gaugeway::core
