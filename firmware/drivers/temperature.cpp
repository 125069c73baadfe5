#include "gaugeway/drivers/temperature.h"

#include "../core/logarithm.hpp"
#include "adc.hpp"

using gaugeway::drivers::divide_rounded;

namespace {

constexpr int64_t kColdestCentiC = -5500;
constexpr int64_t kHottestCentiC = 15000;
constexpr int64_t kZeroCentiK = 27315;
constexpr int64_t kNominalCentiK = kZeroCentiK + 2500;
constexpr int64_t kLogOne = int64_t{1} << gaugeway::kLogBits;

// The beta equation, as T = T0 B / (B + T0 ln(R / R0)). The two resistors' shares of the supply are
// in any one unit, and positive.
gw_sensor_status solve_beta(const gw_ntc& ntc, uint32_t thermistor, uint32_t series, int32_t& out) {
  using gaugeway::kLn2;
  using gaugeway::log2_fixed;
  const int64_t log2_ratio = int64_t{log2_fixed(ntc.series_ohm)} - log2_fixed(ntc.nominal_ohm) +
                             log2_fixed(thermistor) - log2_fixed(series);
  const int64_t beta = int64_t{ntc.beta_k} * 100 * kLogOne;
  const int64_t divisor = beta + kNominalCentiK * divide_rounded(log2_ratio * kLn2, kLogOne);
  if (divisor <= 0) return GW_SENSOR_SHORTED;
  const int64_t centi_c = divide_rounded(kNominalCentiK * beta, divisor) - kZeroCentiK;
  if (centi_c < kColdestCentiC) return GW_SENSOR_OPEN;
  if (centi_c > kHottestCentiC) return GW_SENSOR_SHORTED;
  out = static_cast<int32_t>(centi_c);
  return GW_SENSOR_OK;
}

}  // namespace

gw_sensor_status gw_die_sensor_read(const gw_die_sensor* sensor, int32_t* temperature_centi_c) {
  const int64_t run = int64_t{sensor->point_value[1]} - sensor->point_value[0];
  const int64_t rise = sensor->point_centi_c[1] - sensor->point_centi_c[0];
  if (sensor->read == nullptr || run == 0 || rise == 0 ||
      (sensor->supply != nullptr && sensor->calibration_mv == 0)) {
    return GW_SENSOR_BAD_CONFIG;
  }
  int32_t raw = 0;
  if (!sensor->read(sensor->context, &raw)) return GW_SENSOR_READ_FAILED;

  // One code is a third of a degree on an STM32, so scaling keeps a fraction.
  constexpr int64_t kFraction = 256;
  int64_t value = raw * kFraction;
  if (sensor->supply != nullptr) {
    int32_t supply_mv = 0;
    if (const auto status = gw_voltage_read(sensor->supply, &supply_mv)) return status;
    if (supply_mv > 16 * sensor->calibration_mv) return GW_SENSOR_OUT_OF_RANGE;
    value = divide_rounded(value * supply_mv, sensor->calibration_mv);
  }
  const int64_t centi_c =
      divide_rounded((value - sensor->point_value[0] * kFraction) * rise, run * kFraction) +
      sensor->point_centi_c[0] + sensor->offset_centi_c;
  if (centi_c < kColdestCentiC || centi_c > kHottestCentiC) return GW_SENSOR_OUT_OF_RANGE;
  *temperature_centi_c = static_cast<int32_t>(centi_c);
  return GW_SENSOR_OK;
}

gw_sensor_status gw_ntc_read(const gw_ntc* ntc, int32_t* temperature_centi_c) {
  using namespace gaugeway::drivers;
  if (ntc->nominal_ohm == 0 || ntc->series_ohm == 0 || ntc->beta_k < 1000 || ntc->beta_k > 10000 ||
      (ntc->supply_mv != 0 && ntc->adc.full_scale_mv == 0)) {
    return GW_SENSOR_BAD_CONFIG;
  }
  const gw_sensor_status at_supply = ntc->high_side ? GW_SENSOR_SHORTED : GW_SENSOR_OPEN;
  const gw_sensor_status at_ground = ntc->high_side ? GW_SENSOR_OPEN : GW_SENSOR_SHORTED;
  int64_t lower = 0;
  if (const auto status = read_level(ntc->adc, lower)) {
    return status == GW_SENSOR_OUT_OF_RANGE ? at_supply : status;
  }
  if (ntc->supply_mv != 0) lower = divide_rounded(lower * ntc->adc.full_scale_mv, ntc->supply_mv);
  if (lower >= kFullLevel) return at_supply;
  if (lower == 0) return at_ground;
  const auto below = static_cast<uint32_t>(lower);
  const auto above = static_cast<uint32_t>(kFullLevel - lower);
  return ntc->high_side ? solve_beta(*ntc, above, below, *temperature_centi_c)
                        : solve_beta(*ntc, below, above, *temperature_centi_c);
}
