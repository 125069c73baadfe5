#include "gaugeway/drivers/current.h"

#include "adc.hpp"

namespace {

enum : uint8_t { kNeverSet, kFresh, kExpired };

gw_sensor_status read_corrected(const gw_current_source& source, uint32_t now_ms, int32_t& out) {
  if (source.read == nullptr) return GW_SENSOR_BAD_CONFIG;
  int32_t raw_ua = 0;
  if (const auto status = source.read(source.context, now_ms, &raw_ua)) return status;
  const int64_t ua = int64_t{raw_ua} - source.offset_ua;
  return gaugeway::drivers::narrow(source.inverted ? -ua : ua, out);
}

}  // namespace

gw_sensor_status gw_current_read(const gw_current_source* sources, size_t count, uint32_t now_ms,
                                 gw_current_reading* reading) {
  if (count > GW_MAX_CURRENT_SOURCES) return GW_SENSOR_BAD_CONFIG;
  gw_current_reading best{};
  gw_sensor_status result = GW_SENSOR_NOT_READY;
  int best_rank = INT16_MAX;
  for (size_t i = 0; i < count; ++i) {
    int32_t current_ua = 0;
    const auto status = read_corrected(sources[i], now_ms, current_ua);
    if (status != GW_SENSOR_OK) best.failed |= static_cast<uint8_t>(1U << i);
    const int rank = sources[i].priority + (status == GW_SENSOR_OK ? 0 : UINT8_MAX + 1);
    if (rank >= best_rank) continue;
    best_rank = rank;
    result = status;
    best.current_ua = current_ua;
    best.source = static_cast<uint8_t>(i);
  }
  if (result == GW_SENSOR_OK) *reading = best;
  return result;
}

void gw_supplied_current_set(gw_supplied_current* supplied, uint32_t now_ms, int32_t current_ua) {
  supplied->current_ua = current_ua;
  supplied->set_ms = now_ms;
  supplied->state = kFresh;
}

gw_sensor_status gw_supplied_current_read(void* supplied, uint32_t now_ms, int32_t* current_ua) {
  auto& self = *static_cast<gw_supplied_current*>(supplied);
  if (self.expiry_ms == 0 || self.expiry_ms > INT32_MAX) return GW_SENSOR_BAD_CONFIG;
  if (self.state == kNeverSet) return GW_SENSOR_NOT_READY;
  // Expiry is remembered, or the value would come back when the clock wraps.
  if (now_ms - self.set_ms > self.expiry_ms) self.state = kExpired;
  if (self.state == kExpired) return GW_SENSOR_STALE;
  *current_ua = self.current_ua;
  return GW_SENSOR_OK;
}
