#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::protocol {
namespace {

/// The one statement of the layout: visits the fields of `packet.version` in wire order.
template <typename P, typename Visitor>
void visit_fields(P& packet, Visitor&& visit) {
  visit(packet.version);
  visit(packet.uptime_ms);
  visit(packet.voltage_mv);
  visit(packet.temperature_centi_c);
  visit(packet.soc_centi_pct);
  visit(packet.power_state);
  visit(packet.status_flags);
  if (packet.version < 2) return;
  visit(packet.cycle_count);
  if (packet.version < 3) return;
  visit(packet.current_centi_ma);
  visit(packet.charge_centi_mah);
  if (packet.version < 4) return;
  visit(packet.soh_centi_pct);
}

bool all_zero(const uint8_t* data, size_t size) {
  for (size_t i = 0; i < size; ++i) {
    if (data[i] != 0) return false;
  }
  return true;
}

}  // namespace

DecodeStatus decode(const uint8_t* data, size_t size, Packet& packet) {
  if (size == 0) return DecodeStatus::kEmpty;
  const uint8_t version = data[0];
  if (version == 0) {
    const bool blank = size >= packet_size(1) && all_zero(data, size);
    return blank ? DecodeStatus::kNoSampleYet : DecodeStatus::kBadVersion;
  }
  if (size < packet_size(version)) return DecodeStatus::kTruncated;
  if (size > (version > kLatestVersion ? kMaxAttributeSize : packet_size(version))) {
    return DecodeStatus::kTooLong;
  }
  packet = Packet{};
  visit_fields(packet, [&data]<typename T>(T& field) {
    uint32_t bits = 0;
    for (size_t i = 0; i < sizeof(T); ++i) bits |= uint32_t{*data++} << (8 * i);
    field = static_cast<T>(bits);
  });
  return DecodeStatus::kOk;
}

size_t encode(const Packet& packet, uint8_t* out, size_t capacity) {
  const size_t size = packet_size(packet.version);
  if (size == 0 || packet.version > kLatestVersion || capacity < size) return 0;
  visit_fields(packet, [&out](auto field) {
    auto bits = static_cast<uint32_t>(field);
    for (size_t i = 0; i < sizeof(field); ++i, bits >>= 8U) *out++ = static_cast<uint8_t>(bits);
  });
  return size;
}

const char* name(PowerState state) {
  static constexpr const char* kNames[] = {"UNKNOWN",  "ACTIVE",   "IDLE",        "SLEEP",
                                           "CRITICAL", "CHARGING", "DISCHARGING", "CHARGED"};
  return kNames[state <= PowerState::kCharged ? static_cast<size_t>(state) : 0];
}

}  // namespace gaugeway::protocol
