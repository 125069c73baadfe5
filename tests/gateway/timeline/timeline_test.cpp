#include <gtest/gtest.h>

#include <random>

#include "timeline/device_timeline.hpp"
#include "timeline/naming.hpp"
#include "timeline/wall_clock.hpp"

namespace gaugeway::timeline {
namespace {

using namespace std::chrono_literals;
using std::chrono::days;

constexpr Millis kWrap{int64_t{1} << 32};

Record at_uptime(std::optional<Millis> uptime, int32_t voltage_mv = 3700) {
  Record record;
  if (uptime) record.uptime_ms = static_cast<uint32_t>(uptime->count());
  record.sample.voltage_mv = voltage_mv;
  return record;
}

class Timeline : public testing::Test {
 protected:
  Placement place(std::optional<Millis> uptime, Millis arrival, bool new_link = false,
                  int32_t voltage_mv = 3700) {
    return timeline.place(at_uptime(uptime, voltage_mv), Instant{arrival}, new_link).value();
  }
  bool is_dropped(std::optional<Millis> uptime, Millis arrival, bool new_link = false) {
    return !timeline.place(at_uptime(uptime), Instant{arrival}, new_link);
  }

  DeviceTimeline timeline;
};

TEST_F(Timeline, PacketsHeldUpAndDeliveredTogetherKeepTheirSpacing) {
  place(10s, 100s);
  for (Millis late = 2s; late <= 90s; late += 2s) {
    EXPECT_EQ(place(10s + late, 190s).taken, Instant{100s + late});
  }
}

TEST_F(Timeline, TheWrapIsNoReboot) {
  place(kWrap - 500ms, 100s);
  const Placement after = place(1500ms, 102s);
  EXPECT_FALSE(after.rebooted);
  EXPECT_EQ(after.clock_ms, 2000);
  EXPECT_EQ(after.taken, Instant{102s});
}

TEST_F(Timeline, AnAbsenceOfSeveralWrapsIsCountedInFull) {
  place(1h, 0s);
  const Placement back = place(1h + days{120}, days{120} + 30s, true);
  EXPECT_FALSE(back.rebooted);
  EXPECT_EQ(Millis{back.clock_ms}, days{120});
  EXPECT_EQ(back.taken, Instant{days{120} + 30s});
}

TEST_F(Timeline, ARebootIsMarkedAndStampedOnArrival) {
  for (const Millis uptime : {Millis{10s}, Millis{days{30}}, Millis{days{49}}}) {
    timeline = {};
    place(uptime, 100s);
    const Placement after = place(2s, 105s, true);
    EXPECT_TRUE(after.rebooted);
    EXPECT_EQ(after.taken, Instant{105s});
    EXPECT_EQ(after.clock_ms, 5000);
    EXPECT_FALSE(place(4s, 107s).rebooted);
  }
}

TEST_F(Timeline, ARebootHiddenInALongAbsenceIsFound) {
  place(1min, 0s);
  const Placement back = place(1h, 5h, true);
  EXPECT_TRUE(back.rebooted);
  EXPECT_EQ(back.taken, Instant{5h});
}

TEST_F(Timeline, TheValueReadOnANewLinkKeepsTheTimeItWasTaken) {
  place(1h, 0s);
  place(1h + 60s, 60s);
  EXPECT_EQ(place(1h + 120s, 170s, true).taken, Instant{120s});
}

TEST_F(Timeline, ASampleThatComesAgainIsDropped) {
  place(100s, 0s);
  EXPECT_TRUE(is_dropped(100s, 5ms));
  place(102s, 2s);
  place(104s, 4s);
  EXPECT_TRUE(is_dropped(102s, 9s));
  EXPECT_TRUE(is_dropped(104s, 1h, true));
}

TEST_F(Timeline, ARebootLoopThatRepeatsItsValuesLosesNone) {
  for (Millis boot = 0s; boot < 1min; boot += 6s) {
    EXPECT_EQ(place(2s, boot + 2s, true).rebooted, boot > 0s);
    EXPECT_FALSE(place(4s, boot + 4s).rebooted);
  }
}

TEST_F(Timeline, WithAFailedOrStuckUptimeSamplesAreStampedOnArrival) {
  place(100s, 0s);
  EXPECT_EQ(place(std::nullopt, 2s).taken, Instant{2s});
  EXPECT_TRUE(is_dropped(std::nullopt, 2010ms));
  EXPECT_EQ(place(std::nullopt, 4s).clock_ms, 4000);
  EXPECT_EQ(place(106s, 6s).clock_ms, 6000);
  const Placement stuck = place(106s, 8s, false, 3699);
  EXPECT_FALSE(stuck.rebooted);
  EXPECT_EQ(stuck.taken, Instant{8s});
}

TEST_F(Timeline, ALogPlayedFastKeepsItsOwnDurationsAndGetsDistinctTimes) {
  Placement previous = place(0s, 1h);
  for (Millis time = 7h; time < days{120}; time += 7h) {
    const Placement placed = place(time, 1h);
    ASSERT_FALSE(placed.rebooted);
    ASSERT_EQ(Millis{placed.clock_ms}, time);
    ASSERT_EQ(placed.taken, previous.taken + 1ms);
    previous = placed;
  }
}

TEST_F(Timeline, AfterARestartOfTheGatewayTheLastSampleIsKnownAndTheClockGoesOn) {
  Record last = at_uptime(1h);
  last.sample.at.clock_ms = 777'000;
  for (const auto taken : {std::optional(Instant{10s}), std::optional<Instant>()}) {
    timeline.resume(last, taken);
    EXPECT_TRUE(is_dropped(1h, 11s, true));
    const Placement next = place(1h + 2s, 12s, true);
    EXPECT_EQ(next.clock_ms, 779'000);
    EXPECT_EQ(next.taken, Instant{12s});
    EXPECT_FALSE(next.rebooted);
  }
}

TEST_F(Timeline, ThroughSevenWeeksOfDriftAndJitterEveryTimeIsWithinATenthOfASecond) {
  for (const double ppm : {-500.0, 500.0}) {
    timeline = {};
    std::mt19937 random(1);
    std::uniform_int_distribution<int> delay_ms(5, 60);
    Millis worst = 0ms;
    for (Millis uptime = 0s; uptime < days{51}; uptime += 30s) {
      const Millis truth = uptime + std::chrono::duration_cast<Millis>(uptime * ppm / 1e6);
      const Placement placed = place(uptime, truth + Millis{delay_ms(random)});
      ASSERT_FALSE(placed.rebooted);
      worst = std::max(worst, std::chrono::abs(placed.taken - Instant{truth}));
    }
    EXPECT_LE(worst, 100ms) << ppm;
  }
}

TEST(Naming, TheNameIsCleanedAndEndsInTheAddress) {
  const Address address = Address::parse("C0:BA:00:0A:1B:2C").value();
  EXPECT_EQ(default_device_name("iBattery", address), "iBattery-0A1B2C");
  EXPECT_EQ(default_device_name(" \n", address), "iBattery-0A1B2C");
  EXPECT_EQ(default_device_name("a\nb\\", address), "a?b?-0A1B2C");
  EXPECT_EQ(default_device_name(std::string(248, 'x'), address).size(), 55U);
  EXPECT_EQ(long_device_name("x", address), "x-C0BA000A1B2C");
}

TEST(SystemClock, ItsOffsetTurnsBootTimeIntoWallTime) {
  timespec boot{};
  const int64_t before = wall_now_ms();
  clock_gettime(CLOCK_BOOTTIME, &boot);
  const int64_t after = wall_now_ms();
  const int64_t wall = boot.tv_sec * 1000 + boot.tv_nsec / 1'000'000 + SystemClock().offset_ms();
  EXPECT_GE(wall, before - 3);
  EXPECT_LE(wall, after + 3);
}

}  // namespace
}  // namespace gaugeway::timeline
