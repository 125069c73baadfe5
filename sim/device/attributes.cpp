#include "device/attributes.hpp"

#include "gaugeway/protocol/gatt.hpp"

namespace gaugeway::sim {

AttributeTable::AttributeTable(const DeviceSpec& spec)
    : uuid(spec.level_only() ? protocol::kBatteryServiceUuid : protocol::kServiceUuid) {
  using enum Characteristic::Property;
  const auto add = [this](Role role, const char* type, uint8_t properties) {
    characteristics.push_back({role, type, properties, static_cast<uint16_t>(last_offset + 1)});
    last_offset += 2;
    if (characteristics.back().can(kNotify)) ++last_offset;
  };
  add(Role::kLive, spec.level_only() ? protocol::kBatteryLevelUuid : protocol::kTelemetryUuid,
      spec.service == Service::kLevelRead ? kRead : kRead | kNotify);
  if (spec.info) add(Role::kInfo, protocol::kInfoUuid, kRead);
  if (spec.history_bytes != 0) add(Role::kHistory, protocol::kHistoryUuid, kWrite | kNotify);
  if (spec.totals) add(Role::kTotals, protocol::kTotalsUuid, kRead);
}

}  // namespace gaugeway::sim
