#pragma once

#include "gaugeway/drivers/sensor.h"

namespace gaugeway::drivers {

inline constexpr int kLevelBits = 24;
inline constexpr int64_t kFullLevel = int64_t{1} << kLevelBits;

/// Averages the channel's conversions into a share of kFullLevel. Gives GW_SENSOR_OUT_OF_RANGE if
/// any of them clipped at the top.
gw_sensor_status read_level(const gw_adc& adc, int64_t& level);

/// Rounds halves away from zero, so that both directions of a current are treated alike.
constexpr int64_t divide_rounded(int64_t dividend, int64_t divisor) {
  const int64_t half = divisor / 2;
  return ((dividend < 0) == (divisor < 0) ? dividend + half : dividend - half) / divisor;
}

/// Writes `value` to `out` if it fits.
inline gw_sensor_status narrow(int64_t value, int32_t& out) {
  if (value < -INT32_MAX || value > INT32_MAX) return GW_SENSOR_OUT_OF_RANGE;
  out = static_cast<int32_t>(value);
  return GW_SENSOR_OK;
}

}  // namespace gaugeway::drivers
