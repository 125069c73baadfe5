// The bytes pinned here are on the air and in devices' flash, so they never change.

#include "gaugeway/protocol/history.hpp"

#include <gtest/gtest.h>

#include <random>

#include "gaugeway/protocol/device.hpp"

namespace gaugeway::protocol {
namespace {

std::string hex(const uint8_t* bytes, size_t size) {
  std::string text;
  for (size_t i = 0; i < size; ++i) {
    for (const int digit : {bytes[i] / 16, bytes[i] % 16}) text += "0123456789abcdef"[digit];
  }
  return text;
}

TEST(History, ARequestHasItsLayoutAndAMalformedOneItsAttError) {
  const HistoryRequest request{.token = 7, .most_frames = 16, .log_id = 0x01020304, .from = 258};
  uint8_t bytes[kRequestSize];
  encode(request, bytes);
  EXPECT_EQ(hex(bytes, sizeof bytes), "0107100403020102010000");
  HistoryRequest read;
  EXPECT_EQ(decode(bytes, sizeof bytes, read), AttError::kNone);
  EXPECT_EQ(read, request);
  EXPECT_EQ(decode(bytes, 0, read), AttError::kInvalidLength);
  EXPECT_EQ(decode(bytes, sizeof bytes - 1, read), AttError::kInvalidLength);
  for (const int frames : {kLeastFrames - 1, kMostFrames + 1}) {
    bytes[2] = static_cast<uint8_t>(frames);
    EXPECT_EQ(decode(bytes, sizeof bytes, read), AttError::kOutOfRange);
  }
  bytes[0] = 2;
  EXPECT_EQ(decode(bytes, sizeof bytes, read), AttError::kRequestNotSupported);
}

TEST(History, AHeadHasItsLayout) {
  const HistoryHead head{.log_id = 1, .boot_id = 2, .uptime_ms = 3, .oldest = 4, .next = 5};
  uint8_t bytes[kHeadSize];
  encode(head, bytes);
  EXPECT_EQ(hex(bytes, sizeof bytes), "01010000000200000003000000000000000400000005000000");
  HistoryHead read;
  EXPECT_FALSE(decode(bytes, sizeof bytes - 1, read));
  EXPECT_TRUE(decode(bytes, sizeof bytes, read));
  EXPECT_EQ(read, head);
}

TEST(History, AnEntryHoldsOnlyWhatWasNotExpected) {
  EntryCoder coder;
  HistorySample sample{.boot_id = 1, .packet = {.version = 3}};
  const auto next = [&](int32_t mv) {
    ++sample.number;
    sample.uptime_ms += 2000;
    sample.packet.voltage_mv = mv;
    uint8_t bytes[kMaxEntrySize];
    return hex(bytes, coder.encode(sample, bytes));
  };
  EXPECT_EQ(next(3300), "430aa01fc8330206");
  EXPECT_EQ(next(3300), "01a01f");
  EXPECT_EQ(next(3299), "0201");
  EXPECT_EQ(next(3299), "00");
}

TEST(History, AnySamplesComeBackWholeAndACutEntryIsRefused) {
  std::mt19937 random(1);
  EntryCoder writer;
  EntryCoder reader;
  HistorySample sample;
  size_t longest = 0;
  for (int round = 0; round < 20000; ++round) {
    const auto change = [&]<typename... T>(T&... fields) {
      const auto one = [&]<typename U>(U& field) {
        const uint64_t bits = uint64_t{random()} << 32U | random();
        if (round % 2 == 0 || random() % 4 == 0) field = static_cast<U>(bits >> round % 3 * 29);
      };
      (one(fields), ...);
    };
    Packet& packet = sample.packet;
    change(sample.number, sample.boot_id, sample.uptime_ms, packet.version, packet.voltage_mv,
           packet.temperature_centi_c, packet.soc_centi_pct, packet.power_state,
           packet.status_flags, packet.cycle_count, packet.current_centi_ma,
           packet.charge_centi_mah, packet.soh_centi_pct);
    packet.uptime_ms = static_cast<uint32_t>(sample.uptime_ms);
    uint8_t bytes[kMaxEntrySize];
    const size_t size = writer.encode(sample, bytes);
    longest = std::max(longest, size);
    ASSERT_LT(bytes[0], 0x80);
    ASSERT_EQ(reader.decode(bytes, random() % size), 0);
    ASSERT_EQ(reader.decode(bytes, size), size);
    ASSERT_EQ(reader.last(), sample);
  }
  EXPECT_EQ(longest, 62);
}

TEST(DeviceValues, TheInformationHasItsLayoutAndMayGrow) {
  const DeviceInfo info{1, 5, 4, 8, 280000, 1, 2, 3, 0xAABBCCDD, 2000, 1000, 3600};
  uint8_t bytes[kInfoSize + 4] = {};
  EXPECT_EQ(hex(bytes, encode(info, bytes, sizeof bytes)),
            "01050408c0450400010203ddccbbaad0070000e8030000100e0000");
  DeviceInfo read;
  EXPECT_FALSE(decode(bytes, kInfoSize - 1, read));
  EXPECT_TRUE(decode(bytes, sizeof bytes, read));
  EXPECT_EQ(read, info);
}

TEST(DeviceValues, TotalsHaveTheirLayoutAndAnyChangedByteIsRefused) {
  const Totals totals{1, 7, 2, 3, 4, 1, 5, 6, 7, 8, 9, 10, UINT64_MAX};
  uint8_t bytes[kTotalsSize];
  ASSERT_EQ(encode(totals, bytes, sizeof bytes), kTotalsSize);
  EXPECT_EQ(hex(bytes, kTotalsSize - 4),
            "010702000000030000000400000001050000000000000006000000000000000700000000000000"
            "080000000000000009000000000000000a00000000000000ffffffffffffffff");
  Totals read;
  for (uint8_t& byte : bytes) {
    ++byte;
    EXPECT_FALSE(decode(bytes, sizeof bytes, read));
    --byte;
  }
  EXPECT_TRUE(decode(bytes, sizeof bytes, read));
  EXPECT_EQ(read, totals);
}

}  // namespace
}  // namespace gaugeway::protocol
