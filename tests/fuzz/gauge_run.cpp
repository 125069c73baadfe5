#include "fuzz/gauge_run.hpp"

#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::fuzz {
namespace {

constexpr uint8_t kMostRepeats = 8;

void check_report(const gw_gauge& gauge) {
  uint8_t bytes[GW_MAX_PACKET_SIZE];
  protocol::Packet packet;
  const size_t size = gw_gauge_packet(&gauge, 4, bytes, sizeof bytes);
  REQUIRE(protocol::decode(bytes, size, packet) == protocol::DecodeStatus::kOk);
  REQUIRE(packet.soc_centi_pct <= 10000 && packet.voltage_mv >= 0 && packet.charge_centi_mah >= 0);
  uint16_t health = 0;
  REQUIRE(gw_gauge_health(&gauge, &health) && health >= 3000 && health <= 12000);
  uint32_t remaining_uah = 0;
  uint32_t capacity_uah = 0;
  gw_gauge_remaining(&gauge, &remaining_uah);
  REQUIRE(gw_gauge_capacity(&gauge, &capacity_uah) && remaining_uah <= capacity_uah);
  uint32_t seconds = 0;
  REQUIRE(!(gw_gauge_time_to_empty(&gauge, &seconds) && gw_gauge_time_to_full(&gauge, &seconds)));
}

}  // namespace

void run_stretch(gw_gauge& gauge, uint32_t& now_ms, Input& input) {
  const gw_reading reading{input.take<uint8_t>(), input.take<int32_t>(), input.take<int32_t>(),
                           input.take<int16_t>(), input.take<uint8_t>()};
  const auto step_ms = input.take<uint32_t>();
  for (int repeats = input.take<uint8_t>() % kMostRepeats; repeats >= 0; --repeats) {
    gw_gauge_update(&gauge, now_ms += step_ms, &reading);
    check_report(gauge);
  }
}

Seed cycle_stretches(int32_t full_mv, int32_t empty_mv, int32_t capacity_mah) {
  const int32_t middle_mv = (full_mv + empty_mv) / 2;
  const int32_t load_ua = capacity_mah * 700;
  const std::pair<int32_t, int32_t> stretches[] = {
      {full_mv, 0},  {middle_mv, load_ua},  {empty_mv, load_ua / 20},
      {empty_mv, 0}, {middle_mv, -load_ua}, {full_mv, -load_ua / 50}};
  Seed seed;
  for (const auto& [mv, ua] : stretches) {
    seed.put<uint8_t>(GW_HAS_VOLTAGE | GW_HAS_CURRENT | GW_HAS_TEMPERATURE).put(mv).put(ua);
    seed.put<int16_t>(2200).put<uint8_t>(0).put<uint32_t>(550'000).put<uint8_t>(kMostRepeats - 1);
  }
  return seed;
}

}  // namespace gaugeway::fuzz
