#pragma once

// How current loads the branches of a gw_circuit. The fit and the filter both run this code, so a
// change here needs a new GW_PROFILE_VERSION.

#include <gaugeway/protocol/circuit.h>

namespace gaugeway::circuit {

enum Branch : uint8_t { kOhmic, kTransfer, kFast, kMedium, kSlow };

/// The grid, between whose points the drops are linear and beyond which they are constant.
inline constexpr int8_t kTemperaturesC[GW_CIRCUIT_TEMPERATURES] = {-20, -10, 0, 10, 25, 45};
inline constexpr int8_t kChargesPct[GW_CIRCUIT_CHARGES] = {0, 10, 20, 30, 45, 65, 90, 100};

/// Loads are in C with 20 fractional bits, and positive in discharge.
inline constexpr int32_t kOneC = 1 << 20;
inline constexpr int32_t kMaxLoad = 64 * kOneC;
/// Shares have 30 fractional bits.
inline constexpr int32_t kWhole = 1 << 30;

inline constexpr uint32_t kFastMs = 6000;
inline constexpr uint32_t kMediumMs = 40000;
inline constexpr uint32_t kSlowMs = 300000;
/// By now every branch has settled, so a longer step is cut to this.
inline constexpr uint32_t kMaxStepMs = 1U << 26U;

/// `value` times a share, rounded. The caller keeps the result within 32 bits.
/// A call takes less flash than its body.
[[gnu::noinline]] inline int32_t times(int32_t value, int32_t share) {
  return static_cast<int32_t>((int64_t{value} * share + kWhole / 2) >> 30);
}

/// `part` over `whole`, at most kWhole. It divides in 32 bits, which small processors do quickly.
inline int32_t share_of(uint32_t part, uint32_t whole) {
  if (part >= whole) return kWhole;
  for (; whole >= 1U << 22U; whole /= 2) part /= 2;
  uint32_t share = 0;
  for (int digit = 0; digit < 3; ++digit) {
    share = share * 1024 + part * 1024 / whole;
    part = part * 1024 % whole;
  }
  return static_cast<int32_t>(share);
}

/// The share of the way that a lag of `tau_ms` settles in `step_ms`: 1 - exp(-step / tau), nearly.
inline int32_t settling(uint32_t step_ms, uint32_t tau_ms) {
  return share_of(step_ms, tau_ms + step_ms / 2);
}

/// Butler-Volmer kinetics in straight lines: the load itself up to C/4, and then half the slope
/// over each stretch of twice the length.
inline int32_t bend(int32_t load) {
  constexpr int32_t kKnee = kOneC / 4;
  int32_t rest = (load < 0 ? -load : load) + kKnee;
  int32_t bent = -kKnee;
  for (; rest >= 2 * kKnee; rest /= 2) bent += kKnee;
  return load < 0 ? -(bent + rest) : bent + rest;
}

/// Moves on by `step_ms`, over which the load averaged `mean` and at whose end it is `present`.
/// Both are within kMaxLoad.
inline void advance(gw_circuit_loads& loads, int32_t mean, int32_t present, uint32_t step_ms) {
  loads.branch[kOhmic] = present;
  loads.branch[kTransfer] = bend(present);
  for (int k = kFast; k <= kSlow; ++k) {
    const int32_t target = k == kSlow ? mean : bend(mean);
    const uint32_t lag_ms = k == kSlow ? kSlowMs : k == kMedium ? kMediumMs : kFastMs;
    loads.branch[k] += times(target - loads.branch[k], settling(step_ms, lag_ms));
  }
  // About a tenth of the capacity crosses from one side of the hysteresis to the other.
  const int64_t charged = loads.charged - (int64_t{mean} * step_ms * 3 >> 10);
  loads.charged = charged < 0 ? 0 : charged > kWhole ? kWhole : static_cast<int32_t>(charged);
}

}  // namespace gaugeway::circuit
