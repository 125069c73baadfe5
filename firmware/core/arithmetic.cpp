#include "arithmetic.hpp"

namespace gaugeway::core {

uint32_t divide(uint64_t dividend, uint32_t divisor) {
  if (dividend >> 32U >= divisor) return UINT32_MAX;
  // Long division in two digits of 16 bits. Once the divisor's top bit is set, a digit that is
  // guessed from its top half alone is at most two too large.
  const int shift = __builtin_clz(divisor);
  divisor <<= shift;
  dividend *= uint32_t{1} << shift;
  uint32_t quotient = 0;
  for (int place = 0; place < 2; ++place) {
    uint32_t digit = static_cast<uint32_t>(dividend >> 32U) / (divisor >> 16U);
    auto rest = static_cast<int64_t>((dividend >> 16U) - uint64_t{digit} * divisor);
    for (; rest < 0; rest += divisor) --digit;
    dividend = static_cast<uint64_t>(rest) << 32U | static_cast<uint32_t>(dividend) << 16U;
    quotient = quotient << 16U | digit;
  }
  return quotient;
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
