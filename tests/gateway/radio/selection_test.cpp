#include <gtest/gtest.h>

#include "gateway/radio/fake_bluez.hpp"
#include "radio/verdict.hpp"

namespace gaugeway::radio {
namespace {

struct Selection : testing::Test, Bench {
  /// One letter for each device that has delivered.
  std::string followed() {
    std::string letters;
    for (size_t i = 0; i < bluez->devices.size(); ++i) {
      if (!from(bluez->devices[i]).numbers.empty()) letters += static_cast<char>('a' + i);
    }
    return letters;
  }

  Peripheral& a = bluez->add();
  Peripheral& b = bluez->add();
  Peripheral& c = bluez->add();
};

TEST_F(Selection, TheServiceOrElseTheNameMatches) {
  a.name = "Shed";
  b.advertises_service = c.advertises_service = false;
  b.name = "iBattery 2";
  c.name = "Headphones";
  start();
  run(30s);
  EXPECT_EQ(followed(), "ab");
  EXPECT_EQ(c.connections, 0);
}

TEST_F(Selection, SixtyFourDevicesStreamWithinThirtySeconds) {
  while (bluez->devices.size() < 64) bluez->add();
  start();
  run(30s);
  EXPECT_EQ(followed().size(), 64U);
  EXPECT_EQ(bluez->overlapping_connects, 0);
}

TEST_F(Selection, TheFirstDeliveryHasALateName) {
  a.name_delay = 1s;
  b.name = c.name = "";
  b.gap_name = "From GAP";
  for (Peripheral& each : bluez->devices) each.interval = 50ms;
  start();
  run(30s);
  EXPECT_EQ(followed(), "abc");
  EXPECT_EQ(from(a).first_name, "iBattery");
  EXPECT_EQ(from(b).first_name, "From GAP");
  EXPECT_EQ(from(c).first_name, "");
}

TEST_F(Selection, TheAdvertisedNameOutranksTheOneInGap) {
  a.gap_name = "Zephyr";
  start();
  run(30s);
  EXPECT_EQ(from(a).first_name, "iBattery");
}

TEST_F(Selection, AnAllowListIsFollowedWhateverIsAdvertisedAndThenScanningEnds) {
  c.advertises_service = false;
  c.name = "";
  settings.allow = {b.address, c.address};
  start();
  run(30s);
  EXPECT_EQ(followed(), "bc");
  bluez->calls.clear();
  run(1h);
  EXPECT_TRUE(bluez->calls.empty());
}

TEST_F(Selection, DeviceNameFollowsOneAndNeverSwapsIt) {
  b.name = c.name = "Shed";
  settings.device_name = "Shed";
  start();
  run(30s);
  b.present = false;
  bluez->drop(b);
  run(1h);
  EXPECT_EQ(followed(), "b");
}

TEST_F(Selection, TheCapPrefersAKnownDeviceThatIsSeenLater) {
  settings.max_devices = 2;
  known = {c.address};
  c.present = false;
  start();
  run(3s);
  c.present = true;
  run(30s);
  EXPECT_EQ(followed(), "ac");
  EXPECT_EQ(radio->status().devices_over_cap, 1U);
}

TEST_F(Selection, ADeviceThatNeverConnectsGivesUpItsPlace) {
  settings.max_devices = 2;
  a.answer = Peripheral::Answer::kIgnores;
  start();
  run(1min);
  EXPECT_EQ(followed(), "bc");
}

TEST_F(Selection, ADeviceKeepsItsPlaceForTenMinutes) {
  settings.max_devices = 2;
  start();
  run(30s);
  a.present = false;
  bluez->drop(a);
  run(9min);
  EXPECT_EQ(followed(), "ab");
  run(2min);
  EXPECT_EQ(followed(), "abc");
}

TEST_F(Selection, ANewcomerIsFoundAtAnyMomentOfTheScanCycle) {
  start();
  for (int i = 0; i < 25; ++i) {
    run(1min + i * 1s);
    ASSERT_TRUE(delivers_within(bluez->add(), 15s));
  }
}

TEST_F(Selection, WithNothingInRangeItCallsBluezLessThanOnceASecond) {
  a.present = b.present = c.present = false;
  start();
  run(1000s);
  size_t calls = 0;
  for (const auto& [method, times] : bluez->calls) calls += times.size();
  EXPECT_LT(calls, 350U);
  EXPECT_TRUE(bluez->discovering);
}

TEST_F(Selection, AScanListsWhatIsInRangeAndConnectsToNothing) {
  bluez->hold(b);
  c.present = false;
  c.listed = c.trusted = true;
  start(true);
  run(5s);
  EXPECT_EQ(link(a).state, "seen");
  EXPECT_EQ(link(a).rssi_dbm, -60);
  EXPECT_EQ(link(b).state, "seen");
  EXPECT_EQ(link(c).state, "not listed");
  EXPECT_EQ(count(Method::kConnect) + count(Method::kTrust) + count(Method::kStartNotify), 0U);
}

TEST_F(Selection, ANewAllowListEndsOnlyTheLinksThatItLeavesOut) {
  settings.allow = {a.address, b.address};
  start();
  run(30s);
  settings.allow = {a.address, c.address};
  radio->reconfigure(settings);
  run(30s);
  EXPECT_EQ(a.connections, 1);
  EXPECT_FALSE(b.connected);
  EXPECT_EQ(from(b).numbers, b.notified);
  EXPECT_TRUE(c.connected);
  EXPECT_EQ(radio->status().links.size(), 2U);
}

TEST_F(Selection, ADeviceLeftOutAtAnyMomentIsLetGoAndCanComeBack) {
  start();
  for (Millis moment = 0ms; moment < 2s; moment += 50ms) {
    run(moment);
    radio->reconfigure({.allow = {a.address}});
    run(20s);
    ASSERT_FALSE(b.connected || c.connected) << moment.count();
    radio->reconfigure({});
  }
  run(10s);
  radio->reconfigure({.allow = {a.address}});
  radio->reconfigure({});
  run(1s);
  EXPECT_TRUE(delivers_within(b, 10s));
  EXPECT_EQ(a.connections, 1);
}

struct Doctor : testing::Test {
  /// The checks that are not fine, with "!" for a failure and "?" for a warning.
  std::string findings() {
    std::string text;
    for (const Check& check : judge(settings, evidence)) {
      EXPECT_EQ(check.remedy.empty(), check.outcome == Check::Outcome::kOk) << check.name;
      if (check.outcome == Check::Outcome::kOk) continue;
      text += check.name + (check.outcome == Check::Outcome::kFailed ? "!" : "?");
    }
    return text;
  }

  Settings settings;
  Evidence evidence{.objects = {{Kind::kAdapter, "/org/bluez/hci0", "00:AA:01:00:00:01"}},
                    .host = {.controllers = {{"hci0", "00:AA:01:00:00:01"}}}};
};

TEST_F(Doctor, AKernelWithoutBluetoothFailsOnlyWithoutAnAdapter) {
  evidence.host = {"Address family not supported by protocol"};
  EXPECT_EQ(findings(), "");
  evidence.objects.clear();
  EXPECT_EQ(findings(), "adapter!kernel!");
}

TEST_F(Doctor, AnOutageIsBlamedOnItsOneCause) {
  evidence.outage = Outage{Outage::Cause::kNoBus};
  EXPECT_EQ(findings(), "bus!");
  evidence.outage = Outage{Outage::Cause::kNoBluetoothd};
  EXPECT_EQ(findings(), "bluetoothd!");
  evidence.outage = Outage{Outage::Cause::kDenied};
  EXPECT_EQ(findings(), "permission!");
}

TEST_F(Doctor, PowerFailsOnlyIfTheDaemonMayNotSwitchItOn) {
  evidence.objects[0].powered = false;
  EXPECT_EQ(findings(), "power?");
  settings.power_on = false;
  EXPECT_EQ(findings(), "power!");
}

TEST_F(Doctor, RfkillMattersOnlyForAnAdapterThatIsOff) {
  evidence.host.switches = {{"hci0", true}};
  EXPECT_EQ(findings(), "");
  evidence.objects[0].powered = false;
  EXPECT_EQ(findings(), "power?rfkill!");
}

TEST_F(Doctor, ErrorCountersWarnAndAMisnamedAdapterFails) {
  evidence.host.controllers[0].transmit_errors = 3;
  EXPECT_EQ(findings(), "adapter errors?");
  settings.adapter = "hci1";
  EXPECT_EQ(findings(), "adapter!adapter errors?");
}

}  // namespace
}  // namespace gaugeway::radio
