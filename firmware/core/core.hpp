#pragma once

// What the gauge's files share.

#include "arithmetic.hpp"
#include "gaugeway/gauge_parts.h"

namespace gaugeway::core {

inline constexpr uint32_t kFull = 10000;  ///< 100%, in 0.01%.
inline constexpr int32_t kRoomCentiC = 2500;
inline constexpr uint32_t kLeastCapacityPct = 30;
inline constexpr uint32_t kMostCapacityPct = 120;
/// A current sensor that returns within this time has its silence bridged.
inline constexpr uint32_t kBridgeMs = 60000;

/// Bits of `gw_saved::marks`. They are stored in flash, so each keeps its value.
enum Mark : uint8_t {
  kLearned = 1U << 0U,
  kReferenced = 1U << 1U,  ///< Counting has been unbroken since the reference point...
  kSinceFull = 1U << 2U,   ///< ...and since the last full anchor.
  kCounted = 1U << 3U,     ///< `remaining_uah` holds a value.
  kAtFull = 1U << 4U,      ///< The anchor has fired, and is not yet armed again.
  kAtEmpty = 1U << 5U,
  kDrawn = 1U << 6U,  ///< The next full anchor completes a charge.
  kAllMarks = (1U << 7U) - 1,
};

/// Bits of `gw_gauge::notes`.
enum Note : uint8_t {
  kUpdated = 1U << 0U,
  kCounting = 1U << 1U,  ///< `current_ua` can begin the next interval.
  kShown = 1U << 2U,     ///< `soc_centi_pct` holds a value.
  kDoubted = 1U << 3U,   ///< The count awaits a comparison with the voltage.
  kCritical = 1U << 4U,
  kHoldingFull = 1U << 5U,  ///< Which anchor `hold_ms` times.
};

template <typename T>
constexpr void clear(T& bits, uint32_t mask) {
  bits = static_cast<T>(bits & ~mask);
}

template <typename T>
constexpr uint32_t or_default(T setting, uint32_t fallback) {
  return setting != 0 ? setting : fallback;
}

/// A configuration with its defaults filled in. It is worked out on the stack for each update,
/// because RAM is scarcer than time.
struct Settings {
  uint32_t rated_mah;
  uint32_t series_cells;
  uint32_t filter_window;
  uint32_t full_mv;
  uint32_t empty_mv;
  uint32_t critical_mv;
  uint32_t critical_clear_mv;
  uint32_t idle_s;
  uint32_t sleep_s;
  uint32_t full_current_ua;
  uint32_t empty_current_ua;
  uint32_t rest_current_ua;
  uint32_t anchor_hold_ms;
  uint32_t rest_ms;
  uint32_t steep_uv_per_pct;  ///< A flatter curve says too little about the charge.
  bool rechargeable;
};

/// One update in progress.
struct Step : Settings {
  uint32_t interval_ms;
  uint32_t counted_ms;  ///< The interval, or 0 if it is a gap.
  uint32_t raw_cell_mv;
  uint32_t cell_mv;  ///< Filtered.
  int32_t previous_current_ua;
  uint32_t table_centi_pct;
  bool steep;  ///< The voltage lies on a steep part of the curve.
  bool cold;
  bool active;
};

inline bool has(const gw_gauge& gauge, uint32_t flags) {
  return (gauge.flags & flags) == flags;
}

inline uint32_t average_ms(const gw_config& config) {
  return or_default(config.average_s, 60) * 1000;
}

// config.cpp
/// Needs a profile with a known chemistry.
void resolve(const gw_config& config, Settings& settings);

// voltage.cpp
/// Filters a plausible pack voltage, and looks it up in the profile's curve.
void take_voltage(gw_gauge& gauge, Step& step, uint32_t pack_mv);

// count.cpp
uint32_t counted_soc(const gw_gauge& gauge);
void set_count(gw_gauge& gauge, uint32_t soc_centi_pct);
int32_t weigh(const gw_gauge& gauge, int32_t current_ua);
int32_t average_current(const gw_gauge& gauge);
void add_discharge(gw_gauge& gauge, uint32_t uah);
/// Charge may have moved unseen.
void break_count(gw_gauge& gauge);
/// Integrates up to this update. Leaves in `step.counted_ms` the time that it covered.
void count(gw_gauge& gauge, Step& step);

// anchors.cpp
void watch_anchors(gw_gauge& gauge, const Step& step);
void watch_rest(gw_gauge& gauge, const Step& step);

}  // namespace gaugeway::core
