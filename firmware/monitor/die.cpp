#include "gaugeway/monitor/die.h"

namespace {

constexpr int16_t kSpanCentiC = 10'000;

/// With the bias added, the value is in proportion to the ADC's code, and so scales with the rail.
bool read_biased(void* context, int32_t* value) {
  const auto& die = *static_cast<const gw_sdk_die*>(context);
  int32_t centi_c = 0;
  return die.read != nullptr && die.read(die.context, &centi_c) &&
         !__builtin_add_overflow(centi_c, die.bias_centi_c, value);
}

void set_bias(gw_sdk_die& die, int32_t bias_centi_c) {
  die.bias_centi_c = bias_centi_c;
  die.sensor.point_value[0] = bias_centi_c;
  die.sensor.point_value[1] = bias_centi_c + kSpanCentiC;
}

}  // namespace

const gw_die_sensor* gw_sdk_die_init(gw_sdk_die* die, int16_t offset_centi_c) {
  die->sensor = {.read = read_biased,
                 .context = die,
                 .point_centi_c = {0, kSpanCentiC},
                 .offset_centi_c = offset_centi_c};
  set_bias(*die, 0);
  return &die->sensor;
}

bool gw_sdk_die_follow_rail(gw_sdk_die* die, const uint16_t code[2], const int16_t centi_c[2],
                            uint16_t assumed_mv, const gw_voltage* rail) {
  if (code[1] <= code[0] || centi_c[1] <= centi_c[0]) return false;
  const int64_t bias = int64_t{code[0]} * (centi_c[1] - centi_c[0]) / (code[1] - code[0]);
  if (bias > INT32_MAX / 2) return false;
  set_bias(*die, static_cast<int32_t>(bias) - centi_c[0]);
  die->sensor.calibration_mv = assumed_mv;
  die->sensor.supply = rail;
  return true;
}
