#include "gaugeway/drivers/voltage.h"

#include "adc.hpp"

namespace gaugeway::drivers {
namespace {

constexpr int64_t kUnityPpm = 1'000'000;
constexpr int kFactoryBits = 12;
// No chip runs on more, so a reference that reads this low is not being measured.
constexpr int64_t kMaxRailUv = 6'000'000;

bool valid(const gw_voltage& v) {
  if (v.gain_ppm != 0 && (v.gain_ppm < kUnityPpm / 2 || v.gain_ppm > kUnityPpm * 2)) return false;
  switch (v.source) {
    case GW_VOLTAGE_SUPPLY:
      return v.adc.full_scale_mv != 0;
    case GW_VOLTAGE_REFERENCE:
      // An unprogrammed calibration word reads as all ones.
      return v.adc.bits != 0 && v.reference_mv != 0 && v.reference_code != 0 &&
             v.reference_code < (1 << kFactoryBits) - 1;
    case GW_VOLTAGE_DIVIDER:
      return v.adc.full_scale_mv != 0 && v.lower_ohm != 0 && v.total_ohm >= v.lower_ohm &&
             v.total_ohm <= uint64_t{v.lower_ohm} * 1000;
    default:
      return false;
  }
}

}  // namespace
}  // namespace gaugeway::drivers

gw_sensor_status gw_voltage_read(const gw_voltage* voltage, int32_t* voltage_mv) {
  using namespace gaugeway::drivers;
  if (!valid(*voltage)) return GW_SENSOR_BAD_CONFIG;
  int64_t level = 0;
  if (const auto status = read_level(voltage->adc, level)) return status;

  int64_t uv = divide_rounded(level * voltage->adc.full_scale_mv * 1000, kFullLevel);
  if (voltage->source == GW_VOLTAGE_REFERENCE) {
    if (level == 0) return GW_SENSOR_OUT_OF_RANGE;
    const int64_t factory_level = int64_t{voltage->reference_code} << (kLevelBits - kFactoryBits);
    uv = divide_rounded(factory_level * voltage->reference_mv * 1000, level);
    if (uv > kMaxRailUv) return GW_SENSOR_OUT_OF_RANGE;
  } else if (voltage->source == GW_VOLTAGE_DIVIDER) {
    uv = divide_rounded(uv * voltage->total_ohm, voltage->lower_ohm);
  }
  const int64_t gain_ppm = voltage->gain_ppm == 0 ? kUnityPpm : voltage->gain_ppm;
  const int64_t mv = divide_rounded(uv * gain_ppm, kUnityPpm * 1000) + voltage->offset_mv;
  return narrow(mv < 0 ? 0 : mv, *voltage_mv);
}
