#include "gaugeway/monitor/properties.h"

namespace gaugeway::monitor {
namespace {

using Getter = bool (*)(const gw_gauge& gauge, int64_t& native);

template <typename T, bool (*kGet)(const gw_gauge*, T*)>
bool get(const gw_gauge& gauge, int64_t& native) {
  T value = 0;
  if (!kGet(&gauge, &value)) return false;
  native = value;
  return true;
}

bool rating(const gw_gauge& gauge, int64_t& mah) {
  uint32_t capacity_uah = 0;
  if (!gw_gauge_capacity(&gauge, &capacity_uah)) return false;
  gw_saved saved{};
  gw_gauge_export(&gauge, &saved);
  mah = saved.rated_mah;
  return true;
}

bool cycles(const gw_gauge& gauge, int64_t& centi_cycles) {
  centi_cycles = gw_gauge_equivalent_centi_cycles(&gauge);
  int64_t mah = 0;
  return rating(gauge, mah);
}

bool health(const gw_gauge& gauge, int64_t& centi_pct) {
  return (gw_gauge_flags(&gauge) & GW_FLAG_LEARNED) != 0 &&
         get<uint16_t, gw_gauge_health>(gauge, centi_pct);
}

/// The value is (native × factor + addend) ÷ divisor. Only what is never negative is divided.
struct Conversion {
  Getter getter;
  const char* native_unit;
  int16_t factor;
  int16_t addend;
  int16_t divisor;
  uint32_t most;
};

constexpr uint32_t kPercent = 100;

// In the order of gw_property.
constexpr Conversion kConversions[GW_PROPERTY_COUNT] = {
    {get<int32_t, gw_gauge_voltage>, "mV", 1000, 0, 1, INT32_MAX},
    {get<int32_t, gw_gauge_current>, "uA", -1, 0, 1, INT32_MAX},
    {get<int32_t, gw_gauge_average_current>, "uA", -1, 0, 1, INT32_MAX},
    {get<int32_t, gw_gauge_temperature>, "x 0.01 C", 1, 27'315 + 5, 10, UINT16_MAX},
    {get<uint16_t, gw_gauge_soc>, "x 0.01%", 1, 50, 100, kPercent},
    {get<uint32_t, gw_gauge_remaining>, "uAh", 1, 0, 1, kPercent},
    {get<uint32_t, gw_gauge_remaining>, "uAh", 1, 0, 1, UINT32_MAX},
    {get<uint32_t, gw_gauge_capacity>, "uAh", 1, 0, 1, UINT32_MAX},
    {rating, "mAh", 1, 0, 1, UINT16_MAX},
    {get<uint32_t, gw_gauge_time_to_empty>, "s", 1, 30, 60, UINT32_MAX},
    {get<uint32_t, gw_gauge_time_to_full>, "s", 1, 30, 60, UINT32_MAX},
    {cycles, "x 0.01", 1, 0, 1, UINT32_MAX},
    {cycles, "x 0.01", 1, 0, 100, UINT32_MAX},
    {health, "x 0.01%", 1, 0, 1, UINT32_MAX},
    {health, "x 0.01%", 1, 50, 100, kPercent},
};

}  // namespace
}  // namespace gaugeway::monitor

gw_property_status gw_property_get(const gw_gauge* gauge, gw_property property,
                                   gw_property_value* out) {
  using namespace gaugeway::monitor;
  if (property >= GW_PROPERTY_COUNT) return GW_PROPERTY_UNKNOWN;
  const Conversion& conversion = kConversions[property];
  int64_t native = 0;
  if (!conversion.getter(*gauge, native)) return GW_PROPERTY_UNKNOWN;
  int64_t value = (native * conversion.factor + conversion.addend) / conversion.divisor;
  if (int64_t mah = 0; property == GW_PROPERTY_ABSOLUTE_SOC_PCT && rating(*gauge, mah)) {
    value = (native + mah * 5) / (mah * 10);
  }
  // A cell may hold more than its rating, and the API's percentages end at 100.
  if (conversion.most == kPercent && value > kPercent) value = kPercent;
  *out = {value, native, conversion.native_unit};
  return value > conversion.most ? GW_PROPERTY_TOO_LARGE : GW_PROPERTY_OK;
}
