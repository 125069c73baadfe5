#include "adc.hpp"

namespace gaugeway::drivers {

gw_sensor_status read_level(const gw_adc& adc, int64_t& level) {
  const bool usable = adc.bits == 0 ? adc.full_scale_mv != 0 : adc.bits >= 8 && adc.bits <= 24;
  if (adc.read == nullptr || !usable) return GW_SENSOR_BAD_CONFIG;
  const int32_t full = adc.bits == 0 ? adc.full_scale_mv : int32_t{1} << adc.bits;
  const int32_t clipped = adc.bits == 0 ? full : full - 1;
  const int samples = adc.samples == 0 ? 1 : adc.samples;
  int64_t sum = 0;
  for (int i = 0; i < samples; ++i) {
    int32_t value = 0;
    if (!adc.read(adc.context, &value)) return GW_SENSOR_READ_FAILED;
    if (value >= clipped) return GW_SENSOR_OUT_OF_RANGE;
    if (value > 0) sum += value;
  }
  level = divide_rounded(sum * kFullLevel, int64_t{full} * samples);
  return GW_SENSOR_OK;
}

}  // namespace gaugeway::drivers
