#include <gtest/gtest.h>

#include <random>

#include "gateway/radio/fake_bluez.hpp"

namespace gaugeway::radio {
namespace {

using Frames = FakeHistory::Frames;

bool mentions(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

struct Visits : testing::Test, Bench {
  Visits() { collector = FakeCollector(); }

  Peripheral& add(size_t count = 1) {
    for (; count > 0; --count) bluez->add().history = FakeHistory();
    return bluez->devices.back();
  }

  static FakeHistory& ring(Peripheral& device) {
    return device.history ? *device.history : throw std::logic_error("it has no history");
  }

  FakeCollector& books() { return collector ? *collector : throw std::logic_error("no collector"); }
  FakeCollector::Record& of(const Peripheral& device) { return books().records[device.address]; }

  /// The device is up to date but for `lag`, has lost nothing, and came by its history alone.
  void expect_served(const Peripheral& device, Millis lag) {
    SCOPED_TRACE(device.address.to_string());
    EXPECT_GE(of(device).samples + lag / device.interval, device.number);
    EXPECT_LE(of(device).longest_wait.count(), std::max(lag, device.interval).count());
    EXPECT_EQ(of(device).lost + of(device).repeats + of(device).undescribed, 0U);
    EXPECT_TRUE(of(device).faults.empty());
    EXPECT_TRUE(from(device).numbers.empty());
  }
};

TEST_F(Visits, ALongBacklogComesWholeAtAnyMtu) {
  for (const int mtu : {23, 24, 64, 247, 515}) {
    add().mtu = mtu;
    bluez->devices.back().number = 20'000;
  }
  start();
  run(1min);
  for (Peripheral& device : bluez->devices) {
    expect_served(device, 3s);
    EXPECT_EQ(device.connections, 1);
    EXPECT_EQ(link(device).state, "streaming");
    EXPECT_EQ(link(device).adapter, "hci0");
    EXPECT_EQ(link(device).backlog, 0U);
  }
}

TEST_F(Visits, OnAHeldLinkASampleComesAtOnceAndTheTotalsOnceAMinute) {
  Peripheral& device = add();
  Peripheral& unprompted = add();
  unprompted.notifies = false;
  ring(device).torn_totals = 2;
  start();
  run(10s);
  for (int i = 0; i < 150; ++i) {
    run(2s);
    ASSERT_EQ(of(device).samples, device.number);
    ASSERT_GE(of(unprompted).samples + 1, unprompted.number);
  }
  EXPECT_EQ(of(device).totals, 6);
  EXPECT_LT(ring(device).requests, 160);
  expect_served(device, 2100ms);
}

TEST_F(Visits, InformationIsReadOnceABootAndAResumedSubscriptionDeliversNothing) {
  Peripheral& device = add();
  device.interval = 20ms;
  start();
  for (int i = 0; i < 6; ++i) {
    run(5s);
    if (i == 3) ++ring(device).info.boot_id;
    bluez->drop(device);
  }
  EXPECT_EQ(ring(device).info_reads, 2);
  expect_served(device, 2s);
}

// A live packet that is stored first would make duplicates of all that the ring holds before it.
TEST_F(Visits, CharacteristicsThatAreListedOneByOneLetNoLivePacketOvertakeTheHistory) {
  bluez->quirks.resolves_before_listing = true;
  Peripheral& device = add();
  device.interval = 5ms;
  run(2s);
  start();
  run(10s);
  EXPECT_GT(of(device).samples, 1000U);
  expect_served(device, 2s);
}

TEST_F(Visits, ADeviceWithoutHistoryIsDescribedAndStreams) {
  Peripheral& described = add();
  ring(described).info.flags = 0;
  Peripheral& old = bluez->add();
  start();
  run(1min);
  EXPECT_EQ(of(described).infos.size(), 1U);
  EXPECT_EQ(ring(described).requests, 0);
  EXPECT_EQ(from(described).numbers, described.notified);
  EXPECT_EQ(from(old).numbers, old.notified);
  EXPECT_GT(std::min(old.notified.size(), described.notified.size()), 25U);
}

TEST_F(Visits, ALostFrameIsAskedForAgainWithoutComplaint) {
  Peripheral& device = add();
  device.number = 5000;
  device.mtu = 23;
  ring(device).tamper = [&](Frames& frames) {
    if (ring(device).requests % 2 == 1) frames.erase(frames.begin());
  };
  start();
  run(1min);
  expect_served(device, 3s);
}

TEST_F(Visits, RefusedSamplesAreAskedForSlowlyAndThenTaken) {
  Peripheral& device = add();
  books().refuses = true;
  start();
  run(100s);
  EXPECT_LE(ring(device).requests, 52);
  EXPECT_GT(link(device).backlog, 45U);
  books().refuses = false;
  run(5s);
  expect_served(device, 3s);
}

TEST_F(Visits, BadHistoryIsBoundedReportedAndShunnedWhileTheOthersAreServed) {
  const std::vector<std::pair<std::string, std::function<void(Frames&)>>> faults = {
      {"not answered", [](Frames& frames) { frames.clear(); }},
      {"impossible size", [](Frames& frames) { frames[0].resize(1); }},
      {"head", [](Frames& frames) { frames[0][2] = 0; }},
      {"entry", [](Frames& frames) { frames.back().push_back(0xFF); }},
      {"missing", [](Frames& frames) { frames[0][1] = 5; }},
      {"not asked for",
       [](Frames& frames) {
         frames.assign(2000, {uint8_t(frames[0][0] + 99), 0});
       }},
      {"does not end",
       [](Frames& frames) {
         frames.assign(2000, {frames[0][0], 0});
         for (size_t i = 0; i < frames.size(); ++i) frames[i][1] = i % 128;
       }},
      {"more history", nullptr},
      {"withholds", nullptr}};
  for (const auto& [cause, tamper] : faults) ring(add()).tamper = tamper;
  ring(bluez->devices[7]).invents = true;
  ring(bluez->devices[7]).info.history_samples = 2000;
  ring(bluez->devices[8]).withheld = 1000;
  add(8);
  bluez->link_limit = 4;
  start();
  run(10min);
  for (size_t i = 0; i < faults.size(); ++i) {
    const Peripheral& device = bluez->devices[i];
    ASSERT_FALSE(of(device).faults.empty()) << faults[i].first;
    EXPECT_PRED2(mentions, of(device).faults.back(), faults[i].first);
    EXPECT_PRED2(mentions, link(device).problem, faults[i].first);
    EXPECT_LE(device.connections, 10) << faults[i].first;
  }
  EXPECT_LT(of(bluez->devices[7]).samples, 90'000U);
  for (size_t i = faults.size(); i < bluez->devices.size(); ++i) {
    expect_served(bluez->devices[i], 45s);
  }
}

TEST_F(Visits, AnUnknownLimitIsLearnedAndEveryDeviceHasItsTurnDespiteDrops) {
  add(64);
  bluez->link_limit = 5;
  start();
  std::minstd_rand random(1);
  for (int i = 0; i < 300; ++i) {
    run(1s);
    bluez->drop(bluez->devices[random() % 64]);
  }
  for (const Peripheral& device : bluez->devices) {
    expect_served(device, 75s);
    EXPECT_GE(of(device).period * 3 / 2, of(device).longest_wait);
    EXPECT_GE(of(device).totals, 4);
  }
  EXPECT_LT(bluez->refused_links, 12);
  EXPECT_EQ(bluez->overlapping_connects + bluez->connects_during_discovery, 0);
  Peripheral& newcomer = add();
  run(90s);
  EXPECT_GT(of(newcomer).samples, 0U);
}

TEST_F(Visits, MaxLinksIsNeverPassed) {
  add(8);
  settings.max_links = 3;
  bluez->link_limit = 3;
  start();
  run(5min);
  EXPECT_EQ(bluez->refused_links, 0);
  for (const Peripheral& device : bluez->devices) expect_served(device, 20s);
}

TEST_F(Visits, ALimitThatLiftsIsFoundByProbing) {
  add(8);
  bluez->link_limit = 2;
  start();
  run(15min);
  bluez->link_limit = 20;
  run(6min);
  EXPECT_EQ(bluez->links(), 8U);
}

TEST_F(Visits, DevicesThatAreAbsentOrRefuseAreNotTakenForAFullController) {
  Peripheral& old = bluez->add();
  Peripheral& held = add();
  add(3);
  start();
  run(30s);
  for (size_t i = 2; i < 5; ++i) {
    bluez->devices[i].present = false;
    bluez->drop(bluez->devices[i]);
  }
  run(10min);
  EXPECT_EQ(held.connections, 1);
  add().answer = Peripheral::Answer::kAborts;
  run(30min);
  EXPECT_EQ(old.connections, 1);
  expect_served(held, 30s);
}

TEST_F(Visits, OldDevicesKeepTheirLinksButForOne) {
  for (int i = 0; i < 4; ++i) bluez->add();
  bluez->link_limit = 4;
  start();
  run(30s);
  add(5);
  run(30min);
  int undisturbed = 0;
  for (const Peripheral& device : bluez->devices) {
    if (device.history) expect_served(device, 45s);
    undisturbed += !device.history && device.connected && device.connections == 1 ? 1 : 0;
  }
  EXPECT_EQ(undisturbed, 3);
}

TEST_F(Visits, ALongBacklogGetsSlicesAndASmallRingGoesSooner) {
  add(30);
  Peripheral& small = bluez->devices[0];
  ring(small).info.history_samples = 25;
  Peripheral& behind = add();
  behind.number = 50'000;
  behind.mtu = 23;
  ring(behind).frame_time = 10ms;
  settings.max_links = 2;
  start();
  run(10min);
  EXPECT_GT(behind.connections, 5);
  EXPECT_GT(of(bluez->devices[1]).longest_wait, 50s);
  expect_served(small, 40s);
  for (const Peripheral& device : bluez->devices) expect_served(device, 80s);
}

TEST_F(Visits, AWishToBeVisitedSeldomIsKeptWithinHalfTheRing) {
  Peripheral& modest = add();
  ring(modest).info.visit_every_s = 600;
  Peripheral& greedy = add();
  ring(greedy).info.visit_every_s = UINT32_MAX;
  ring(greedy).info.history_samples = 1000;
  start();
  run(65min);
  EXPECT_EQ(modest.connections, 7);
  EXPECT_EQ(greedy.connections, 4);
  EXPECT_EQ(link(modest).state, "resting");
  EXPECT_GE(of(modest).period, 10min);
  expect_served(greedy, 1010s);
}

TEST_F(Visits, LinksLeftByAKilledDaemonAreUsedAndReleased) {
  add(9);
  bluez->link_limit = 3;
  for (size_t i = 0; i < 3; ++i) bluez->hold(bluez->devices[i]);
  start();
  run(3min);
  for (const Peripheral& device : bluez->devices) expect_served(device, 30s);
}

TEST_F(Visits, ABatteryServiceIsReadOnlyIfListedAndThenEveryTenMinutes) {
  for (const uint8_t level : Bytes{57, 57, 101}) {
    Peripheral& device = bluez->add();
    device.name = "Sensor";
    device.has_telemetry = device.advertises_service = false;
    device.level = Bytes{level};
  }
  Peripheral& other = add();
  other.level = Bytes{1};
  const auto& all = bluez->devices;
  settings.listed = {all[0].address, all[2].address, other.address};
  start();
  run(35min);
  EXPECT_EQ(of(all[0]).levels, Bytes(4, 57));
  EXPECT_FALSE(all[0].connected);
  EXPECT_EQ(all[1].connections, 0);
  EXPECT_PRED2(mentions, link(all[2]).problem, "not a percentage");
  EXPECT_TRUE(of(all[2]).levels.empty() && of(other).levels.empty());
  expect_served(other, 3s);
}

TEST_F(Visits, ABatteryServiceIsReadFromWhenItIsListedUntilItIsNot) {
  Peripheral& sensor = bluez->add();
  sensor.name = "Sensor";
  sensor.has_telemetry = sensor.advertises_service = false;
  sensor.level = Bytes{57};
  const Peripheral& ours = bluez->add();
  start();
  run(1min);
  radio->reconfigure({.listed = {sensor.address, ours.address}});
  run(1min);
  EXPECT_EQ(of(sensor).levels, Bytes{57});
  radio->reconfigure({});
  run(1h);
  EXPECT_EQ(of(sensor).levels, Bytes{57});
  EXPECT_TRUE(ours.connected && ours.connections == 1);
}

TEST_F(Visits, WithBondingOffNothingPairsAndADeviceThatNeedsItSaysSo) {
  add().needs_bond = true;
  bluez->add().needs_bond = true;
  start();
  run(1min);
  EXPECT_EQ(count(Method::kPair) + count(Method::kRegisterAgent), 0U);
  for (const Peripheral& device : bluez->devices) {
    EXPECT_PRED2(mentions, link(device).problem, "--bond");
  }
}

TEST_F(Visits, WithBondingOnOnlyBondedDevicesGiveDataAndALostKeyIsNamed) {
  Peripheral& bonded = add();
  bonded.needs_bond = true;
  Peripheral& open = bluez->add();
  open.pairs = false;
  open.subscribed = true;
  bluez->hold(open);
  Peripheral& stranger = bluez->add();
  stranger.name = "Headphones";
  stranger.advertises_service = false;
  settings.bond = true;
  start();
  run(1min);
  expect_served(bonded, 3s);
  EXPECT_TRUE(from(open).numbers.empty());
  EXPECT_PRED2(mentions, link(open).problem, "Cannot pair");
  EXPECT_FALSE(stranger.paired);
  bonded.lost_key = true;
  bluez->drop(bonded);
  run(1min);
  EXPECT_PRED2(mentions, link(bonded).problem, "lost its key");
  EXPECT_EQ(count(Method::kRemoveDevice), 0U);
}

}  // namespace
}  // namespace gaugeway::radio
