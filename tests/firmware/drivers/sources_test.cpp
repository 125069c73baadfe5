#include <gtest/gtest.h>

#include <set>

#include "gaugeway/drivers/current.h"
#include "gaugeway/drivers/tp4056.h"
#include "gaugeway/gauge.h"
#include "gaugeway/profiles.h"
#include "ina_models.hpp"

namespace gaugeway::test {
namespace {

TEST(CurrentSources, FallBackInOrderAndComeBack) {
  Ina228Model chip;
  chip.shunt_v = 0.001;
  gw_ina ina{.chip = &gw_ina228, .bus = chip.bus(), .shunt_uohm = 100};
  gw_supplied_current network{.expiry_ms = 1500};
  const gw_current_source sources[] = {
      {.read = gw_supplied_current_read, .context = &network, .priority = 2, .inverted = true},
      {.read = gw_ina_current, .context = &ina, .offset_ua = 20'000, .priority = 1}};
  gw_current_reading reading{};
  uint32_t now_ms = 0;
  const auto next = [&] {
    chip.tick();
    return gw_current_read(sources, 2, now_ms += 1000, &reading);
  };
  const auto seen = [&] {
    return std::tuple<int, int, int>(reading.current_ua, reading.source, reading.failed);
  };

  EXPECT_EQ(next(), GW_SENSOR_NOT_READY);
  gw_supplied_current_set(&network, now_ms, -9'900'000);
  ASSERT_EQ(next(), GW_SENSOR_OK);
  EXPECT_EQ(seen(), std::tuple(9'980'000, 1, 0));

  chip.address = 0;
  gw_supplied_current_set(&network, now_ms, -9'900'000);
  ASSERT_EQ(next(), GW_SENSOR_OK);
  EXPECT_EQ(seen(), std::tuple(9'900'000, 0, 0b10));
  EXPECT_EQ(next(), GW_SENSOR_NO_ANSWER);

  chip.address = 0x40;
  ASSERT_EQ(next(), GW_SENSOR_OK);
  EXPECT_EQ(seen(), std::tuple(9'980'000, 1, 0b01));
}

TEST(CurrentSources, NoneOrOverflowingOnesGiveNoReading) {
  gw_current_reading reading{};
  EXPECT_EQ(gw_current_read(nullptr, 0, 0, &reading), GW_SENSOR_NOT_READY);
  gw_supplied_current supplied{.expiry_ms = 1};
  gw_supplied_current_set(&supplied, 0, INT32_MIN);
  const gw_current_source source{gw_supplied_current_read, &supplied, INT32_MAX, 0, true};
  EXPECT_EQ(gw_current_read(&source, 1, 0, &reading), GW_SENSOR_OUT_OF_RANGE);
}

TEST(CurrentSources, GaugeRunsOnVoltageAndSaysSoWhileNoneWorks) {
  Ina219Model chip;
  chip.shunt_v = 0.001;
  gw_ina ina{.chip = &gw_ina219, .bus = chip.bus(), .shunt_uohm = 100'000};
  const gw_current_source source{.read = gw_ina_current, .context = &ina};
  const gw_config config{.profile = &gw_profile_lipo, .capacity_mah = 1000};
  gw_gauge gauge;
  ASSERT_EQ(gw_gauge_init(&gauge, &config), GW_CONFIG_OK);
  uint32_t now_ms = 0;
  for (const bool connected : {true, false, true}) {
    chip.address = connected ? 0x40 : 0;
    for (int i = 0; i < 3; ++i) {
      chip.tick();
      gw_current_reading current{};
      gw_reading reading{.valid = GW_HAS_VOLTAGE, .voltage_mv = 3820};
      if (gw_current_read(&source, 1, now_ms += 1000, &current) == GW_SENSOR_OK) {
        reading.valid |= GW_HAS_CURRENT;
        reading.current_ua = current.current_ua;
      }
      gw_gauge_update(&gauge, now_ms, &reading);
    }
    EXPECT_EQ(gw_gauge_mode(&gauge), connected ? GW_MODE_COULOMB : GW_MODE_TABLE);
    EXPECT_EQ((gw_gauge_flags(&gauge) & GW_HAS_CURRENT) != 0, connected);
  }
}

TEST(SuppliedCurrent, ExpiredValueStaysExpiredWhenTheClockWraps) {
  gw_supplied_current supplied{.expiry_ms = 5000};
  int32_t ua = 0;
  gw_supplied_current_set(&supplied, UINT32_MAX - 999, 7);
  EXPECT_EQ(gw_supplied_current_read(&supplied, 4000, &ua), GW_SENSOR_OK);
  EXPECT_EQ(gw_supplied_current_read(&supplied, 4001, &ua), GW_SENSOR_STALE);
  EXPECT_EQ(gw_supplied_current_read(&supplied, 0, &ua), GW_SENSOR_STALE);
}

class Tp4056 : public testing::Test {
 protected:
  using States = std::set<int>;

  /// Holds the pins, polling every 5 ms, and returns the last state.
  int hold(bool chrg_low, bool stdby_low, int ms) {
    chrg_low_ = chrg_low;
    stdby_low_ = stdby_low;
    gw_tp4056_state state = 0xFF;
    for (; ms > 0; ms -= 5) {
      if (gw_tp4056_read(&charger_, now_ms_ += 5, &state) == GW_SENSOR_OK) seen_.insert(state);
    }
    return state;
  }

  static bool read(void* context, bool* chrg_low, bool* stdby_low) {
    *chrg_low = static_cast<Tp4056*>(context)->chrg_low_;
    *stdby_low = static_cast<Tp4056*>(context)->stdby_low_;
    return static_cast<Tp4056*>(context)->readable_;
  }

  gw_tp4056 charger_{read, this};
  uint32_t now_ms_ = UINT32_MAX - 3000;
  bool chrg_low_ = false;
  bool stdby_low_ = false;
  bool readable_ = true;
  States seen_;
};

TEST_F(Tp4056, FollowsAWholeCharge) {
  EXPECT_EQ(hold(false, false, 300), GW_TP4056_OFF);
  EXPECT_EQ(hold(true, false, 300), GW_TP4056_CHARGING);
  EXPECT_EQ(hold(false, true, 4500), GW_TP4056_CHARGING);
  EXPECT_EQ(hold(false, true, 1000), GW_TP4056_FINISHED);
  EXPECT_EQ(hold(true, false, 5500), GW_TP4056_CHARGING);
  EXPECT_EQ(hold(false, false, 300), GW_TP4056_OFF);
  EXPECT_FALSE(seen_.contains(GW_TP4056_NO_CELL));
}

TEST_F(Tp4056, UnreadablePinsGiveNoStateAndRestartTheDebounce) {
  hold(true, false, 300);
  hold(false, true, 100);
  readable_ = false;
  EXPECT_EQ(hold(false, true, 10'000), 0xFF);
  readable_ = true;
  EXPECT_NE(hold(false, true, 4500), GW_TP4056_FINISHED);
  EXPECT_EQ(hold(false, true, 1000), GW_TP4056_FINISHED);
}

TEST_F(Tp4056, DebounceFollowsItsSettingUpToItsLimit) {
  charger_.debounce_ms = 2000;
  EXPECT_EQ(hold(true, false, 2000), 0xFF);
  EXPECT_EQ(hold(true, false, 5), GW_TP4056_CHARGING);
  charger_.debounce_ms = 2001;
  gw_tp4056_state state = 0;
  EXPECT_EQ(gw_tp4056_read(&charger_, now_ms_, &state), GW_SENSOR_BAD_CONFIG);
}

TEST_F(Tp4056, LoosePlugChangesNothing) {
  for (int i = 0; i < 20; ++i) {
    hold(true, false, 400);
    hold(false, false, 100);
  }
  EXPECT_EQ(seen_, States{GW_TP4056_CHARGING});
}

TEST_F(Tp4056, BounceAtTheEndOfAChargeIsNotAMissingCell) {
  hold(true, false, 1000);
  for (int i = 0; i < 20; ++i) hold(i % 2 == 0, i % 2 != 0, 10);
  hold(false, true, 6000);
  EXPECT_EQ(seen_, (States{GW_TP4056_CHARGING, GW_TP4056_FINISHED}));
}

TEST_F(Tp4056, PulsesAreOnlyEverAMissingCellUntilOneIsFitted) {
  for (const int period_ms : {50, 1000, 4000}) {
    for (const bool stdby_stays_low : {false, true}) {
      charger_ = {read, this};
      seen_.clear();
      for (int i = 0; i < 20; ++i) {
        hold(false, true, period_ms * 4 / 5);
        hold(true, stdby_stays_low, period_ms / 5);
      }
      EXPECT_EQ(seen_, States{GW_TP4056_NO_CELL}) << period_ms;
      EXPECT_EQ(hold(true, false, 5500), GW_TP4056_CHARGING);
    }
  }
}

}  // namespace
}  // namespace gaugeway::test
