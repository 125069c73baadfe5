// Sends an hour at 500 mA through the codec and the analytics.

#include <array>
#include <cstdio>

#include "gaugeway/analytics/analyzer.hpp"
#include "gaugeway/protocol/packet.hpp"

int main() {
  using namespace gaugeway;
  analytics::Analyzer analyzer({.chemistry = analytics::Chemistry::kLipo, .rated_mah = 1000});
  for (uint32_t ms = 0; ms <= 3'600'000; ms += 2000) {
    std::array<uint8_t, protocol::kMaxPacketSize> bytes{};
    const protocol::Packet sent{
        .version = 3, .uptime_ms = ms, .voltage_mv = 3900, .current_centi_ma = 50'000};
    const size_t size = encode(sent, bytes.data(), bytes.size());
    protocol::Packet got;
    if (decode(bytes.data(), size, got) != protocol::DecodeStatus::kOk) return 1;
    analyzer.add({.at = {.wall_ms = got.uptime_ms, .clock_ms = got.uptime_ms},
                  .voltage_mv = got.voltage_mv,
                  .current_centi_ma = got.current_centi_ma});
  }
  std::printf("%.0f mAh\n", analyzer.totals().discharged_mah.value_or(-1));
}
