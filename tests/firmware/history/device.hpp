#pragma once

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <vector>

#include "gaugeway/protocol/history.hpp"
#include "gaugeway/service.h"

namespace gaugeway::test {

using Bytes = std::vector<uint8_t>;

/// A history, and every sample that it has accepted.
struct Device {
  void open_ram(size_t size) {
    ram.resize(size);
    EXPECT_EQ(gw_history_open_ram(&history, ram.data(), size, 77), GW_HISTORY_OK);
  }

  gw_history_status boot(const gw_flash& flash, uint32_t seed = 77) {
    uptime_ms = 0;
    return gw_history_open_flash(&history, &flash, seed);
  }

  /// Noisy, and now and then with every field changed, for the longest entries.
  gw_history_status add(uint32_t after_ms = 2000) {
    const bool wild = random() % 16 == 0;
    const auto noise = [&] { return static_cast<int32_t>(wild ? random() : random() % 40); };
    uptime_ms += after_ms;
    const protocol::Packet packet{.version = 4,
                                  .uptime_ms = static_cast<uint32_t>(uptime_ms),
                                  .voltage_mv = noise(),
                                  .temperature_centi_c = noise(),
                                  .cycle_count = wild ? static_cast<uint32_t>(noise()) : 0,
                                  .current_centi_ma = noise(),
                                  .charge_centi_mah = noise()};
    uint8_t bytes[GW_MAX_PACKET_SIZE];
    const auto status = gw_history_add(&history, bytes, encode(packet, bytes, sizeof bytes));
    const uint32_t number = gw_history_next(&history) - 1;
    last = {number, gw_history_boot_id(&history), uptime_ms, packet};
    if (status == GW_HISTORY_OK) {
      EXPECT_TRUE(taken.emplace(number, last).second) << "number " << number << " was used again";
    }
    return status;
  }

  void add_many(int count) {
    for (int i = 0; i < count; ++i) ASSERT_EQ(add(), GW_HISTORY_OK);
  }

  Bytes ram;
  gw_history history{};
  uint64_t uptime_ms = 0;
  protocol::HistorySample last;
  std::map<uint32_t, protocol::HistorySample> taken;
  std::mt19937 random{1};
};

/// A gateway's end of one connection. It checks the framing as it goes.
struct Reader {
  void ask(const Device& device, uint8_t frames = protocol::kMostFrames) {
    request = {static_cast<uint8_t>(request.token + 1), frames, head.log_id, from};
    uint8_t bytes[protocol::kRequestSize];
    encode(request, bytes);
    EXPECT_EQ(
        gw_transfer_request(&transfer, &device.history, static_cast<uint32_t>(device.uptime_ms),
                            true, bytes, sizeof bytes),
        0);
    payload.clear();
    index = 0;
  }

  bool waiting() const { return gw_transfer_active(&transfer); }

  Bytes peek(uint16_t mtu) {
    Bytes frame(mtu - 3U);
    frame.resize(gw_transfer_frame(&transfer, mtu, frame.data(), frame.size()));
    return frame;
  }

  void take_frame(uint16_t mtu) {
    const Bytes frame = peek(mtu);
    gw_transfer_sent(&transfer);
    ASSERT_GE(frame.size(), protocol::kFrameHeaderSize);
    ASSERT_LT(index, request.most_frames);
    ASSERT_EQ(frame[0], request.token);
    ASSERT_EQ(frame[1], index++ | (waiting() ? 0 : protocol::kLastFrame));
    payload.insert(payload.end(), frame.begin() + 2, frame.end());
    if (!waiting()) take_reply();
  }

  void take_reply() {
    ASSERT_TRUE(decode(payload.data(), payload.size(), head));
    protocol::EntryCoder coder;
    for (size_t at = protocol::kHeadSize; at < payload.size();) {
      const size_t size = coder.decode(&payload[at], payload.size() - at);
      ASSERT_GT(size, 0U) << "an entry is cut short";
      at += size;
      ASSERT_LT(coder.last().number, head.next);
      samples.push_back(coder.last());
      from = coder.last().number + 1;
    }
  }

  void catch_up(const Device& device, uint16_t mtu = 247) {
    do {
      ask(device);
      while (waiting() && !testing::Test::HasFatalFailure()) take_frame(mtu);
    } while (payload.size() > protocol::kHeadSize && from < head.next &&
             !testing::Test::HasFatalFailure());
  }

  /// Every sample is one that the device took, and none comes twice.
  void expect_true_to(const Device& device) const {
    for (size_t i = 0; i < samples.size(); ++i) {
      const auto found = device.taken.find(samples[i].number);
      ASSERT_TRUE(found != device.taken.end() && found->second == samples[i]) << samples[i].number;
      ASSERT_TRUE(i == 0 || samples[i - 1].number < samples[i].number);
    }
  }

  gw_transfer transfer{};
  protocol::HistoryRequest request;
  protocol::HistoryHead head;
  Bytes payload;
  std::vector<protocol::HistorySample> samples;
  uint32_t from = 0;
  int index = 0;
};

inline Reader read_all(const Device& device) {
  Reader reader;
  reader.catch_up(device);
  reader.expect_true_to(device);
  return reader;
}

}  // namespace gaugeway::test
