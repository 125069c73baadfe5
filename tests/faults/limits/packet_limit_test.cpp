#include "daemon/packet_limit.hpp"

#include <gtest/gtest.h>

#include "base/log.hpp"

namespace gaugeway::daemon {
namespace {

using namespace std::chrono_literals;

constexpr int kBurstAtOneASecond = 21'600;
const Address kLoud = Address::parse("C0:BA:00:00:00:01").value();
const Address kQuiet = Address::parse("C0:BA:00:00:00:02").value();

struct PacketRate : testing::Test {
  void SetUp() override {
    log::redirect([this](log::Level, std::string_view) { ++logged; });
  }
  void TearDown() override { log::redirect({}); }

  /// Returns how many pass.
  int send(const Address& from, int packets, Millis apart = 0ms) {
    int passed = 0;
    for (; packets > 0; --packets) passed += limit.admit({from}, now += apart) ? 1 : 0;
    return passed;
  }

  std::string problem(const Address& address) const {
    radio::RadioStatus status{.links = {{address}}};
    limit.report(status, now);
    return status.links[0].problem;
  }

  int64_t rate = 1;
  PacketLimit limit{rate};
  Instant now{};
  int logged = 0;
};

TEST_F(PacketRate, AFloodGetsItsBurstAndThenTheRateAndCostsNoOtherDevice) {
  EXPECT_EQ(send(kLoud, kBurstAtOneASecond), kBurstAtOneASecond);
  EXPECT_EQ(problem(kLoud), "");
  EXPECT_EQ(send(kLoud, 1), 0);
  EXPECT_EQ(send(kLoud, 10'000, 10ms), 100);
  EXPECT_EQ(send(kQuiet, 100), 100);
  EXPECT_EQ(limit.dropped(), 9901);
  EXPECT_TRUE(problem(kLoud).ends_with("Dropped: 9901.")) << problem(kLoud);
  EXPECT_EQ(problem(kQuiet), "");
  EXPECT_EQ(logged, 1);
}

TEST_F(PacketRate, ADeviceAtTheRateLosesNothingEvenAfterAFloodWhichIsThenForgotten) {
  send(kLoud, kBurstAtOneASecond + 1);
  EXPECT_EQ(send(kLoud, 3600, 1s), 3600);
  EXPECT_EQ(problem(kLoud), "");
  now += 1000h;
  EXPECT_EQ(send(kLoud, 2 * kBurstAtOneASecond), kBurstAtOneASecond);
  EXPECT_EQ(logged, 2);
}

TEST_F(PacketRate, ANewRateHoldsAtOnceInEitherDirection) {
  send(kLoud, kBurstAtOneASecond + 1);
  rate = 2;
  EXPECT_EQ(send(kLoud, 2 * kBurstAtOneASecond), kBurstAtOneASecond);
  rate = 1;
  EXPECT_EQ(send(kLoud, 100, 100ms), 10);
}

TEST_F(PacketRate, ANewLinkWhoseFirstPacketIsDroppedIsStillAnnounced) {
  send(kLoud, kBurstAtOneASecond);
  EXPECT_FALSE(limit.admit({.address = kLoud, .first_on_link = true}, now));
  EXPECT_TRUE(limit.admit({kLoud}, now + 1s).value().first_on_link);
  EXPECT_FALSE(limit.admit({kLoud}, now + 2s).value().first_on_link);
}

TEST_F(PacketRate, PassingAddressesAreForgottenButNotAFlood) {
  send(kLoud, kBurstAtOneASecond);
  for (int i = 0; i < 1000; ++i) {
    send(Address::parse(fmt::format("D0:00:00:00:{:02X}:{:02X}", i / 256, i % 256)).value(), 1, 1s);
  }
  EXPECT_LT(limit.size(), 100U);
  EXPECT_EQ(send(kLoud, 2000), 1000);
}

}  // namespace
}  // namespace gaugeway::daemon
