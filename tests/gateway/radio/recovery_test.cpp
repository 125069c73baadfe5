#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "gateway/radio/fake_bluez.hpp"

namespace gaugeway::radio {
namespace {

using Answer = Peripheral::Answer;

constexpr Millis kRecovery = 30s;

bool mentions(const std::string& text, const char* part) {
  return text.find(part) != std::string::npos;
}

struct Recovery : testing::Test, Bench {
  void SetUp() override {
    start();
    run(30s);
    ASSERT_EQ(link(device).state, "streaming");
  }

  void TearDown() override { EXPECT_EQ(bluez->overlapping_connects, 0); }

  Peripheral& device = bluez->add();
  Peripheral& neighbour = bluez->add();
};

TEST_F(Recovery, ADroppedLinkIsRemadeAtOnceAndNotDuringDiscovery) {
  bluez->drop(device);
  EXPECT_TRUE(delivers_within(device, 3s));
  EXPECT_EQ(link(device).connections, 2U);
  EXPECT_EQ(link(device).problem, "");
  EXPECT_EQ(from(device).first_on_link, 2);
  EXPECT_EQ(bluez->connects_during_discovery, 0);
}

TEST_F(Recovery, AThousandReconnectsGiveOneSampleForEachNotification) {
  for (int i = 0; i < 1000; ++i) {
    bluez->drop(device);
    ASSERT_TRUE(delivers_within(device, 3s));
  }
  EXPECT_EQ(device.connections, 1001);
  EXPECT_EQ(from(device).numbers, device.notified);
}

TEST_F(Recovery, ASilentLinkIsRemadeEveryTime) {
  for (int i = 0; i < 20; ++i) {
    device.mute_link = true;
    ASSERT_TRUE(delivers_within(device, kRecovery));
    run(20s);
  }
  EXPECT_EQ(neighbour.connections, 1);
}

TEST_F(Recovery, AFrozenDeviceIsReportedAndItsLastValueNeverComesAgain) {
  device.sampling = false;
  EXPECT_FALSE(delivers_within(device, 1h));
  EXPECT_TRUE(mentions(link(device).problem, "packets stopped"));
  EXPECT_GT(device.connections, 3);
  device.sampling = true;
  EXPECT_TRUE(delivers_within(device, kRecovery));
}

TEST_F(Recovery, HoweverLongItWasFrozenADeviceThatNeedsANewLinkGetsOneInTime) {
  for (const Millis frozen : {70s, 200s, 5000s}) {
    device.sampling = false;
    run(frozen);
    device.sampling = true;
    device.mute_link = true;
    EXPECT_TRUE(delivers_within(device, kRecovery)) << frozen.count();
    run(1min);
  }
}

TEST_F(Recovery, ARepeatedPacketIsNoSignOfLife) {
  device.garbage = numbered_packet(device.number);
  run(kRecovery);
  EXPECT_EQ(device.connections, 2);
}

TEST_F(Recovery, HandlesThatMoveOnALinkAreFollowedOnIt) {
  device.handle = 0x20;
  bluez->publish_services(device);
  EXPECT_TRUE(delivers_within(device, 3s));
  EXPECT_EQ(device.connections, 1);
}

TEST_F(Recovery, HandlesThatMoveBetweenLinksAreFoundAgain) {
  device.handle = 0x30;
  bluez->drop(device);
  EXPECT_TRUE(delivers_within(device, 3s));
}

TEST_F(Recovery, AStaleAttributeCacheIsCleared) {
  device.stale_cache = true;
  bluez->drop(device);
  EXPECT_TRUE(delivers_within(device, kRecovery));
  EXPECT_EQ(count(Method::kRemoveDevice), 1U);
}

TEST_F(Recovery, APairedDeviceIsNeverRemoved) {
  Peripheral& paired = bluez->add();
  paired.paired = paired.stale_cache = true;
  run(5min);
  EXPECT_TRUE(mentions(link(paired).problem, "Cannot subscribe"));
  EXPECT_EQ(count(Method::kRemoveDevice), 0U);
}

TEST_F(Recovery, ADeviceWithoutTheCharacteristicIsReportedAndTriedAgain) {
  Peripheral& other = bluez->add();
  other.has_telemetry = false;
  run(2min);
  EXPECT_TRUE(mentions(link(other).problem, "no telemetry characteristic"));
  other.has_telemetry = true;
  EXPECT_TRUE(delivers_within(other, kRecovery));
}

TEST_F(Recovery, AbortedConnectsBackOffWithJitterAndNameWifi) {
  device.answer = Answer::kAborts;
  bluez->calls.clear();
  bluez->drop(device);
  run(10min);
  const auto& times = bluez->calls[Method::kConnect];
  ASSERT_GT(times.size(), 40U);
  EXPECT_LT(times[1] - times[0], 1s);
  std::set<Millis> gaps;
  for (size_t i = 10; i < times.size(); ++i) gaps.insert(times[i] - times[i - 1]);
  EXPECT_GT(gaps.size(), 20U);
  EXPECT_GT(*gaps.begin(), 5s);
  EXPECT_LT(*gaps.rbegin(), 15s);
  EXPECT_TRUE(mentions(link(device).problem, "Wi-Fi"));
  EXPECT_LT(log.size(), 10U);
}

TEST_F(Recovery, DevicesThatWillNotConnectStarveNoOther) {
  for (int i = 0; i < 8; ++i) bluez->add().answer = Answer::kIgnores;
  run(3min);
  EXPECT_TRUE(mentions(link(bluez->devices.back()).problem, "advertises but"));
  for (int i = 0; i < 20; ++i) {
    bluez->drop(device);
    ASSERT_TRUE(delivers_within(device, 15s));
    ASSERT_TRUE(delivers_within(bluez->add(), kRecovery));
  }
  EXPECT_EQ(from(neighbour).numbers, neighbour.notified);
}

TEST_F(Recovery, OneDeviceThatReturnsDoesNotWaitForTheManyThatStayAway) {
  for (int i = 0; i < 14; ++i) bluez->add();
  run(1min);
  for (Peripheral& each : bluez->devices) {
    each.present = false;
    bluez->drop(each);
  }
  for (const size_t index : {15, 0, 7, 3}) {
    run(17s);
    bluez->devices[index].present = true;
    EXPECT_TRUE(delivers_within(bluez->devices[index], kRecovery));
  }
}

TEST_F(Recovery, ADeviceAwayForADayIsNotGivenUp) {
  device.present = false;
  bluez->drop(device);
  run(24h);
  EXPECT_TRUE(mentions(link(device).problem, "does not answer"));
  device.present = true;
  EXPECT_TRUE(delivers_within(device, kRecovery));
}

TEST_F(Recovery, HoursOfErrorsNeitherEndTheAttemptsNorSlowTheNextRecovery) {
  for (const Answer answer : {Answer::kAborts, Answer::kIgnores}) {
    device.answer = answer;
    bluez->drop(device);
    run(6h);
    device.answer = Answer::kAccepts;
    ASSERT_TRUE(delivers_within(device, kRecovery));
    bluez->drop(device);
    EXPECT_TRUE(delivers_within(device, 3s));
  }
  EXPECT_GT(link(device).failures, 2000U);
}

TEST_F(Recovery, ADeviceThatIsSlowToConnectGetsALongerTurn) {
  device.connect_time = 15s;
  bluez->drop(device);
  EXPECT_TRUE(delivers_within(device, 1min));
}

TEST_F(Recovery, AnAttemptLeftByAnotherProcessIsCancelled) {
  device.pending_connect = [](const Reply&) {};
  bluez->drop(device);
  EXPECT_TRUE(delivers_within(device, 5s));
}

TEST_F(Recovery, ALinkThatComesUpAlthoughConnectFailsIsUsed) {
  bluez->quirks.fails_after_connecting = true;
  bluez->quirks.bare = true;
  device.subscribed = false;
  bluez->drop(device);
  EXPECT_TRUE(delivers_within(device, 5s));
}

TEST_F(Recovery, APoweredOffAdapterIsSwitchedOn) {
  bluez->power(false);
  EXPECT_TRUE(delivers_within(device, 10s));
}

TEST_F(Recovery, AnAdapterThatComesBackUnderAnotherNameIsUsed) {
  bluez->plug(false);
  run(1min);
  EXPECT_TRUE(mentions(radio->status().problem, "no Bluetooth adapter"));
  bluez->adapter = "/org/bluez/hci1";
  bluez->plug(true);
  EXPECT_TRUE(delivers_within(device, 10s));
  EXPECT_EQ(radio->status().problem, "");
}

TEST_F(Recovery, AKilledBluetoothdIsReportedAndNoLinkCountsAsUp) {
  bluez->kill();
  run(1s);
  EXPECT_TRUE(mentions(radio->status().problem, "systemctl restart bluetooth"));
  EXPECT_EQ(link(device).state, "waiting");
}

TEST(Faults, WhateverTheFaultAndHoweverLongEveryDeviceIsBackIn30Seconds) {
  using Fault = std::function<void(FakeBluez&, Peripheral&, bool on)>;
  const std::vector<Fault> faults = {
      [](auto&, auto& device, bool on) { device.present = !on; },
      [](auto&, auto& device, bool on) { device.mute = on; },
      [](auto&, auto& device, bool on) { device.sampling = !on; },
      [](auto&, auto& device, bool on) { device.answer = Answer(on ? 1 : 0); },
      [](auto&, auto& device, bool on) { device.answer = Answer(on ? 2 : 0); },
      [](auto&, auto& device, bool on) {
        on ? void(device.garbage = {9}) : device.garbage.reset();
      },
      [](auto& bluez, auto&, bool on) { on ? bluez.kill() : bluez.revive(); },
      [](auto& bluez, auto&, bool on) { bluez.plug(!on); },
      [](auto& bluez, auto&, bool on) {
        bluez.quirks.refuses_power = on;
        if (on) bluez.power(false);
      },
  };
  std::minstd_rand random(1);
  for (size_t round = 0; round < 20 * faults.size(); ++round) {
    SCOPED_TRACE(round);
    Bench bench;
    for (int i = 0; i < 4; ++i) bench.bluez->add().mtu = i == 1 ? 23 : 247;
    bench.start();
    bench.run(Millis(20'000 + random() % 20'000));
    Peripheral& victim = bench.bluez->devices[random() % 4];
    faults[round % faults.size()](*bench.bluez, victim, true);
    bench.bluez->drop(victim);
    bench.run(Millis(random() % 200'000));
    faults[round % faults.size()](*bench.bluez, victim, false);
    bench.received.clear();
    bench.run(kRecovery);
    for (const Peripheral& each : bench.bluez->devices) {
      ASSERT_FALSE(bench.from(each).numbers.empty());
    }
  }
}

TEST(Faults, ACallThatIsNeverAnsweredBlocksNothingForLong) {
  for (int method = 0; method <= static_cast<int>(Method::kReadValue); ++method) {
    SCOPED_TRACE(method);
    Bench bench;
    Peripheral& device = bench.bluez->add();
    device.mtu = 23;
    bench.bluez->powered = false;
    bench.bluez->quirks.ignores = static_cast<Method>(method);
    bench.start();
    bench.run(1min);
    device.mute_link = true;
    bench.run(1min);
    bench.bluez->quirks.ignores.reset();
    EXPECT_TRUE(bench.delivers_within(device, kRecovery));
  }
}

struct Start : testing::Test, Bench {
  Peripheral& device = bluez->add();
};

TEST_F(Start, ALinkThatBluezStillHoldsIsAdoptedAndLeftAtTheEnd) {
  bluez->hold(device);
  start();
  EXPECT_TRUE(delivers_within(device, 3s));
  radio->stop([] {});
  run(5s);
  EXPECT_EQ(count(Method::kConnect), 0U);
  EXPECT_TRUE(device.connected);
  EXPECT_FALSE(device.subscribed);
}

TEST_F(Start, AMissingAdapterIsReportedOnceAndPickedUpLater) {
  bluez->plugged = false;
  start();
  run(1h);
  ASSERT_EQ(log.size(), 1U);
  EXPECT_TRUE(mentions(log[0], "no Bluetooth adapter"));
  bluez->plug(true);
  EXPECT_TRUE(delivers_within(device, 5s));
}

TEST_F(Start, WithoutLeaveToPowerOnTheAdapterStaysOff) {
  settings.power_on = bluez->powered = false;
  start();
  EXPECT_FALSE(delivers_within(device, 1min));
  EXPECT_TRUE(mentions(radio->status().problem, "powered off"));
  bluez->power(true);
  EXPECT_TRUE(delivers_within(device, 5s));
}

TEST_F(Start, AnAdapterThatCannotScanIsReported) {
  bluez->quirks.refuses_discovery = true;
  start();
  run(1min);
  EXPECT_TRUE(mentions(radio->status().problem, "cannot scan"));
  bluez->quirks.refuses_discovery = false;
  EXPECT_TRUE(delivers_within(device, 10s));
}

TEST_F(Start, AnAdapterThatCannotScanGivesWayToAnother) {
  bluez->adapter = "/org/bluez/hci1";
  bluez->other_objects = {{.kind = Kind::kAdapter, .path = "/org/bluez/hci0", .powered = true}};
  start();
  EXPECT_TRUE(delivers_within(device, kRecovery));
}

TEST_F(Start, OnlyTheNamedAdapterIsUsed) {
  settings.adapter = "hci1";
  start();
  EXPECT_FALSE(delivers_within(device, 1min));
  EXPECT_TRUE(mentions(radio->status().problem, "hci1"));
}

TEST_F(Start, AMissedConnectedSignalDoesNotMatter) {
  bluez->quirks.misses_connected = true;
  start();
  EXPECT_TRUE(delivers_within(device, 5s));
  bluez->drop(device);
  EXPECT_TRUE(delivers_within(device, 5s));
}

TEST_F(Start, ABluezWithNoOptionalPartWorks) {
  bluez->quirks.bare = true;
  start();
  EXPECT_TRUE(delivers_within(device, 10s));
  device.present = false;
  bluez->drop(device);
  run(5min);
  device.present = true;
  EXPECT_TRUE(delivers_within(device, kRecovery));
}

TEST_F(Start, ASlowDeviceSettlesOnOneLink) {
  for (const Millis interval : {20s, 60s, 600s}) bluez->add().interval = interval;
  start();
  run(2h);
  for (const Peripheral& each : bluez->devices) {
    EXPECT_LE(each.connections, 4) << each.interval.count();
    EXPECT_EQ(from(each).numbers.back(), each.number);
  }
}

TEST_F(Start, ADeviceThatSlowsDownSettlesAgain) {
  start();
  run(1min);
  device.interval = 60s;
  run(10min);
  const auto connections = device.connections;
  run(2h);
  EXPECT_EQ(device.connections, connections);
}

}  // namespace
}  // namespace gaugeway::radio
