#include <gtest/gtest.h>

#include <numeric>

#include "gateway/radio/fake_bluez.hpp"

namespace gaugeway::radio {
namespace {

using Echo = FakeBluez::Quirks::Echo;

std::vector<uint32_t> range(uint32_t first, uint32_t last) {
  std::vector<uint32_t> numbers(last - first + 1);
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

struct Packets : testing::Test, Bench {
  Peripheral& device = bluez->add();
};

struct SmallMtu : Packets, testing::WithParamInterface<std::tuple<bool, Echo, bool, int>> {};

TEST_P(SmallMtu, EveryPacketComesWholeAndOnceOnOneLink) {
  int interval_ms = 0;
  std::tie(device.cuts_notifications, bluez->quirks.echo, bluez->quirks.bare, interval_ms) =
      GetParam();
  device.interval = Millis(interval_ms);
  device.mtu = 23;
  device.sampling = false;
  start();
  run(6s);
  device.sampling = true;
  run(5min);
  device.sampling = false;
  run(2s);
  // With no notification to go by, a fast device's first packets can pass before its rate is known.
  const uint32_t first = device.cuts_notifications ? 1 : from(device).numbers.at(3) - 3;
  EXPECT_LE(first, interval_ms < 1000 ? 10U : 1U);
  EXPECT_EQ(from(device).numbers, range(first, device.number));
  EXPECT_EQ(from(device).others.size(), 0U);
  EXPECT_EQ(device.connections, 1);
}

INSTANTIATE_TEST_SUITE_P(Radio, SmallMtu,
                         testing::Combine(testing::Bool(),
                                          testing::Values(Echo::kBeforeReply, Echo::kAfterReply,
                                                          Echo::kNone),
                                          testing::Bool(), testing::Values(503, 2000)));

TEST_F(Packets, ACutNotificationCostsOneRead) {
  device.mtu = 23;
  start();
  run(10s);
  const size_t reads = count(Method::kReadValue);
  run(100s);
  EXPECT_EQ(count(Method::kReadValue) - reads, 50U);
}

TEST_F(Packets, AnMtuThatShrinksBetweenLinksLosesNoPacket) {
  start();
  run(10s);
  device.mtu = 23;
  device.cuts_notifications = false;
  bluez->drop(device);
  run(20s);
  EXPECT_EQ(link(device).mtu, 23);
  EXPECT_EQ(from(device).numbers, range(1, device.number));
}

TEST_F(Packets, ALinkThatHasRoomButNeverNotifiesIsPolledBeforeItCountsAsSilent) {
  settings.silence_timeout = 6s;
  device.notifies = false;
  start();
  run(1min);
  EXPECT_EQ(device.connections, 1);
  EXPECT_EQ(from(device).numbers, range(from(device).numbers.at(0), from(device).numbers.back()));
  EXPECT_GT(from(device).numbers.size(), 25U);
}

TEST_F(Packets, ALinkWithRoomIsNeverRead) {
  start();
  run(5min);
  EXPECT_EQ(count(Method::kReadValue), 0U);
  EXPECT_EQ(from(device).numbers, device.notified);
  EXPECT_EQ(link(device).mtu, 247);
}

TEST_F(Packets, AReadThatStraddlesTwoSamplesIsNeverDelivered) {
  bluez->quirks.blob_delay = 150ms;
  device.mtu = 23;
  device.cuts_notifications = false;
  device.interval = 1013ms;
  Peripheral& fast = bluez->add();
  fast.mtu = 23;
  start();
  for (int i = 0; i < 100; ++i) {
    fast.interval = i % 2 == 0 ? 100ms : 1s;
    run(3s);
  }
  EXPECT_EQ(from(device).others.size(), 0U);
  EXPECT_EQ(from(device).numbers, range(from(device).numbers.at(0), from(device).numbers.back()));
  EXPECT_GT(from(fast).numbers.size(), 100U);
  ASSERT_FALSE(from(fast).others.empty());
  for (const Bytes& lost : from(fast).others) ASSERT_EQ(lost.size(), 20U);
}

TEST_F(Packets, ACutNotificationThatCannotBeReadIsDeliveredForCounting) {
  device.mtu = 23;
  bluez->quirks.ignores = Method::kReadValue;
  start();
  run(20s);
  EXPECT_TRUE(from(device).numbers.empty());
  ASSERT_FALSE(from(device).others.empty());
  EXPECT_EQ(from(device).others.front().size(), 20U);
}

TEST_F(Packets, AVersion1PacketAtMtu23EndsThePolling) {
  device.mtu = 23;
  device.sampling = false;
  start();
  run(5s);
  Bytes packet(20, 0);
  packet[0] = 1;
  for (packet[1] = 1; packet[1] <= 10; ++packet[1]) {
    bluez->notify(device, packet);
    run(1s);
    if (packet[1] == 1) bluez->calls.clear();
  }
  EXPECT_EQ(from(device).others.size(), 10U);
  EXPECT_EQ(count(Method::kReadValue), 0U);
}

TEST_F(Packets, ALaterVersionThatFillsANotificationIsReadWhole) {
  device.mtu = 50;
  device.garbage = Bytes(60, 7);
  start();
  run(3s);
  EXPECT_EQ(from(device).others, std::vector(1, Bytes(60, 7)));
}

TEST_F(Packets, AValueFromBeforeTheSubscriptionIsNotNew) {
  bluez->quirks.bare = true;
  Peripheral& frozen = bluez->add();
  frozen.mtu = 23;
  for (Peripheral& each : bluez->devices) {
    each.number = 500;
    each.sampling = false;
  }
  start();
  run(10s);
  device.sampling = true;
  run(5min);
  EXPECT_EQ(from(device).numbers.at(0), 501U);
  EXPECT_TRUE(from(frozen).numbers.empty());
}

TEST_F(Packets, NotificationsBeforeTheReplyOrBeforeServicesResolveAreKept) {
  bluez->quirks.notifies_before_reply = true;
  device.interval = 30ms;
  start();
  run(5s);
  bluez->drop(device);
  run(5s);
  EXPECT_EQ(from(device).numbers, device.notified);
}

TEST_F(Packets, MalformedOnesAreDeliveredAndTheLinkStays) {
  start();
  run(5s);
  const std::vector<Bytes> malformed = {{}, {0}, Bytes(20, 0), Bytes(20, 3), Bytes(200, 3)};
  for (const Bytes& each : malformed) {
    bluez->notify(device, each);
    run(3s);
  }
  EXPECT_EQ(from(device).others, malformed);
  EXPECT_EQ(from(device).numbers, range(1, device.number));
  EXPECT_EQ(device.connections, 1);
}

TEST_F(Packets, MalformedOnesAloneKeepALinkForAMinute) {
  start();
  run(5s);
  device.garbage = Bytes{3, 1, 2};
  run(55s);
  EXPECT_EQ(device.connections, 1);
  run(15s);
  EXPECT_EQ(device.connections, 2);
  EXPECT_NE(link(device).problem.find("malformed"), std::string::npos);
}

TEST_F(Packets, StopDeliversWhatIsOnItsWayAndReleasesEverything) {
  device.interval = 1ms;
  start();
  run(3s);
  bool done = false;
  radio->stop([&] { done = true; });
  EXPECT_FALSE(done);
  const size_t before = device.notified.size();
  run(4s);
  EXPECT_TRUE(done);
  EXPECT_GT(device.notified.size(), before);
  EXPECT_EQ(from(device).numbers, device.notified);
  EXPECT_FALSE(device.subscribed || device.connected || bluez->discovering);
}

TEST_F(Packets, StopWaitsForTheReadThatCompletesTheLastPacket) {
  device.mtu = 23;
  bluez->quirks.blob_delay = 150ms;
  bluez->hold(device);
  start();
  run(5710ms);
  ASSERT_EQ(from(device).numbers.back(), device.number - 1);
  radio->stop([] {});
  run(1s);
  EXPECT_EQ(from(device).numbers.back(), device.number);
}

TEST_F(Packets, StopCancelsAnAttempt) {
  device.answer = Peripheral::Answer::kIgnores;
  start();
  run(2s);
  ASSERT_TRUE(device.pending_connect.has_value());
  radio->stop([] {});
  run(1s);
  EXPECT_FALSE(device.pending_connect.has_value());
}

TEST(Stop, EndsWithinFourSecondsWhateverBluezIgnores) {
  for (const Method method : {Method::kStopNotify, Method::kDisconnect, Method::kStopDiscovery}) {
    Bench bench;
    bench.bluez->add();
    bench.start();
    bench.run(5s);
    bench.bluez->quirks.ignores = method;
    int done = 0;
    bench.radio->stop([&] { ++done; });
    bench.run(4s);
    EXPECT_EQ(done, 1);
    bench.run(1min);
    EXPECT_EQ(done, 1);
  }
}

}  // namespace
}  // namespace gaugeway::radio
