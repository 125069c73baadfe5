#include "gaugeway/protocol/packet.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <vector>

namespace gaugeway::protocol {
namespace {

const std::vector<uint8_t> kV3 = {0x03, 0xd5, 0x67, 0x01, 0x00, 0xfb, 0x0c, 0x00, 0x00, 0x34, 0x09,
                                  0x00, 0x00, 0x10, 0x27, 0x01, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00,
                                  0x00, 0x00, 0x14, 0x00, 0x00, 0x00, 0xf0, 0x55, 0x00, 0x00};

DecodeStatus status_of(const std::vector<uint8_t>& bytes) {
  Packet packet;
  return decode(bytes.data(), bytes.size(), packet);
}

TEST(Packet, KnownVersion3BytesGiveTheirValues) {
  Packet packet;
  ASSERT_EQ(decode(kV3.data(), kV3.size(), packet), DecodeStatus::kOk);
  EXPECT_EQ(packet, (Packet{.version = 3,
                            .uptime_ms = 92117,
                            .voltage_mv = 3323,
                            .temperature_centi_c = 2356,
                            .soc_centi_pct = 10000,
                            .power_state = PowerState::kActive,
                            .current_centi_ma = 20,
                            .charge_centi_mah = 22000}));
}

TEST(Packet, Version4FieldsLandAtTheirOffsets) {
  const Packet packet{.version = 4,
                      .temperature_centi_c = -2,
                      .status_flags = kCurrentFailed,
                      .cycle_count = 0x0102,
                      .current_centi_ma = -1,
                      .soh_centi_pct = 0x1c8e};
  std::vector<uint8_t> bytes(34);
  ASSERT_EQ(encode(packet, bytes.data(), bytes.size()), 34U);
  EXPECT_EQ(bytes, (std::vector<uint8_t>{
                       4, 0, 0, 0, 0, 0, 0, 0,    0,    0xfe, 0xff, 0xff, 0xff, 0, 0, 0,    32,
                       0, 0, 0, 2, 1, 0, 0, 0xff, 0xff, 0xff, 0xff, 0,    0,    0, 0, 0x8e, 0x1c}));
}

TEST(Packet, Version3CutToTheLengthOfVersion1IsTruncated) {
  EXPECT_EQ(status_of({kV3.begin(), kV3.begin() + 20}), DecodeStatus::kTruncated);
}

TEST(Packet, EachKindOfNonSampleHasItsOwnStatus) {
  EXPECT_EQ(status_of({}), DecodeStatus::kEmpty);
  EXPECT_EQ(status_of(std::vector<uint8_t>(20, 0)), DecodeStatus::kNoSampleYet);
  EXPECT_EQ(status_of({0, 1, 2}), DecodeStatus::kBadVersion);
  EXPECT_EQ(status_of(std::vector<uint8_t>(21, 1)), DecodeStatus::kTooLong);
  EXPECT_EQ(status_of(std::vector<uint8_t>(33, 5)), DecodeStatus::kTruncated);
  EXPECT_EQ(status_of(std::vector<uint8_t>(512, 5)), DecodeStatus::kOk);
  EXPECT_EQ(status_of(std::vector<uint8_t>(513, 5)), DecodeStatus::kTooLong);
}

TEST(Packet, EncodeRefusesAnUnknownVersionOrASmallBuffer) {
  uint8_t out[kMaxPacketSize] = {};
  EXPECT_EQ(encode({.version = 0}, out, sizeof out), 0U);
  EXPECT_EQ(encode({.version = 5}, out, sizeof out), 0U);
  EXPECT_EQ(encode({.version = 3}, out, 31), 0U);
}

TEST(Packet, AnyBytesOfTheRightLengthSurviveARoundTrip) {
  EXPECT_TRUE(rc::check([] {
    const auto version = *rc::gen::element<uint8_t>(1, 2, 3, 4);
    auto bytes = *rc::gen::container<std::vector<uint8_t>>(packet_size(version),
                                                           rc::gen::arbitrary<uint8_t>());
    bytes[0] = version;
    Packet packet;
    RC_ASSERT(decode(bytes.data(), bytes.size(), packet) == DecodeStatus::kOk);
    std::vector<uint8_t> again(bytes.size());
    RC_ASSERT(encode(packet, again.data(), again.size()) == bytes.size());
    RC_ASSERT(again == bytes);
  }));
}

TEST(PowerState, AValueWithoutANameIsUnknown) {
  EXPECT_STREQ(name(PowerState::kCharged), "CHARGED");
  EXPECT_STREQ(name(static_cast<PowerState>(8)), "UNKNOWN");
}

}  // namespace
}  // namespace gaugeway::protocol
