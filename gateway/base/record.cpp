#include "base/record.hpp"

namespace gaugeway {
namespace {

Error explain(protocol::DecodeStatus status, std::span<const uint8_t> bytes) {
  using protocol::DecodeStatus;
  if (status == DecodeStatus::kEmpty) return Error{"the packet is empty"};
  if (status == DecodeStatus::kNoSampleYet) {
    return Error{"all zeros: the device has not taken a sample yet"};
  }
  if (status == DecodeStatus::kBadVersion) return Error{"there is no packet version 0"};
  const size_t size = protocol::packet_size(bytes[0]);
  if (status == DecodeStatus::kTruncated) {
    return fail("truncated: a version {} packet has {} bytes, not {}", bytes[0], size,
                bytes.size());
  }
  return fail("too long: a version {} packet has at most {} bytes, not {}", bytes[0],
              bytes[0] > protocol::kLatestVersion ? protocol::kMaxAttributeSize : size,
              bytes.size());
}

}  // namespace

Result<Record> decode_record(std::span<const uint8_t> bytes, bool has_current_sensor) {
  protocol::Packet packet;
  const auto status = protocol::decode(bytes.data(), bytes.size(), packet);
  if (status != protocol::DecodeStatus::kOk) return explain(status, bytes);

  const auto good = [&packet](protocol::Failed flag) { return (packet.status_flags & flag) == 0; };
  Record record;
  analytics::Sample& sample = record.sample;
  record.packet_version = packet.version;
  sample.status_flags = packet.status_flags;
  if (good(protocol::kUptimeFailed)) record.uptime_ms = packet.uptime_ms;
  if (good(protocol::kVoltageFailed)) sample.voltage_mv = packet.voltage_mv;
  if (good(protocol::kTemperatureFailed)) sample.temperature_centi_c = packet.temperature_centi_c;
  if (good(protocol::kSocFailed)) sample.soc_centi_pct = packet.soc_centi_pct;
  if (good(protocol::kPowerStateFailed)) sample.power_state = packet.power_state;
  if (packet.version >= 2) sample.cycle_count = packet.cycle_count;

  const bool flagged = !good(protocol::kCurrentFailed) || !good(protocol::kChargeFailed);
  const bool measures_current =
      has_current_sensor || flagged || packet.current_centi_ma != 0 || packet.charge_centi_mah != 0;
  if (packet.version >= 3 && measures_current) {
    if (good(protocol::kCurrentFailed)) sample.current_centi_ma = packet.current_centi_ma;
    if (good(protocol::kChargeFailed)) sample.charge_centi_mah = packet.charge_centi_mah;
  }
  // Health has no flag of its own: a gauge that has learned none sends 0.
  if (packet.soh_centi_pct != 0) sample.soh_centi_pct = packet.soh_centi_pct;
  const auto extension = bytes.subspan(protocol::packet_size(packet.version));
  record.extension.assign(extension.begin(), extension.end());
  return record;
}

}  // namespace gaugeway
