// Configuration, filters, the table, power states and the packet.

#include <set>
#include <string>
#include <vector>

#include "gaugeway/protocol/packet.hpp"
#include "rig.hpp"

namespace gaugeway::test {
namespace {

gw_config_error verdict(const gw_config& config) {
  gw_gauge gauge;
  return gw_gauge_init(&gauge, &config);
}

TEST(Config, EachMistakeIsRefusedWithItsOwnReason) {
  const gw_profile* lipo = &gw_profile_lipo;
  const std::pair<gw_config, gw_config_error> mistakes[] = {
      {{.capacity_mah = 1}, GW_CONFIG_NO_PROFILE},
      {{.profile = lipo}, GW_CONFIG_BAD_CAPACITY},
      {{.profile = lipo, .capacity_mah = 2000001}, GW_CONFIG_BAD_CAPACITY},
      {{.profile = lipo, .capacity_mah = 1, .filter = 2}, GW_CONFIG_BAD_FILTER},
      {{.profile = lipo, .capacity_mah = 1, .filter_window = 17}, GW_CONFIG_BAD_FILTER},
      {{.profile = lipo, .capacity_mah = 1, .learning_pct = 101}, GW_CONFIG_BAD_LEARNING},
      {{.profile = lipo, .capacity_mah = 1, .empty_mv = 4180}, GW_CONFIG_BAD_ANCHORS},
      {{.profile = lipo, .capacity_mah = 1, .critical_mv = 3450}, GW_CONFIG_BAD_CRITICAL},
      {{.profile = lipo, .capacity_mah = 1, .idle_s = 121}, GW_CONFIG_BAD_TIMES}};
  for (const auto& [config, error] : mistakes) EXPECT_EQ(verdict(config), error);
  std::set<std::string> texts;
  for (int error = 0; error <= GW_CONFIG_BAD_COUNTER; ++error) {
    EXPECT_TRUE(texts.insert(gw_config_error_text(static_cast<gw_config_error>(error))).second);
  }
}

TEST(Config, OwnProfileIsUsedOnlyIfItsCurveFalls) {
  gw_curve_point curve[] = {{4000, 10000}, {3500, 2000}, {3000, 0}};
  gw_profile own = gw_profile_lipo;
  own.curve = curve;
  own.curve_points = 3;
  own.capacity_mah = 500;
  Rig rig({.profile = &own});
  rig.feed(volts(3750));
  EXPECT_EQ(rig.remaining(), 300000);
  curve[1].mv = 4001;
  EXPECT_EQ(verdict(rig.config), GW_CONFIG_BAD_PROFILE);
  curve[1] = {3500, 10001};
  EXPECT_EQ(verdict(rig.config), GW_CONFIG_BAD_PROFILE);
  own = gw_profile_lipo;
  ++own.version;
  EXPECT_EQ(verdict(cell(own, 1)), GW_CONFIG_BAD_PROFILE);
}

TEST(Config, RefusedGaugeIgnoresUpdates) {
  Rig rig(cell(gw_profile_lipo, 100));
  ASSERT_EQ(gw_gauge_init(&rig.gauge, nullptr), GW_CONFIG_NO_PROFILE);
  rig.feed(load(3800, 5));
  uint8_t bytes[GW_MAX_PACKET_SIZE];
  EXPECT_EQ(gw_gauge_packet(&rig.gauge, 4, bytes, sizeof bytes), 0U);
  EXPECT_EQ(rig.soc(), -1);
  EXPECT_EQ(rig.health(), -1);
  EXPECT_EQ(rig.get(gw_gauge_time_to_empty), std::nullopt);
}

TEST(Filter, MedianRejectsARadioBurstFromTheSecondSampleOn) {
  for (const int sag_mv : {200, 500}) {
    Rig rig({.profile = &gw_profile_cr2032, .capacity_mah = 220});
    for (int i = 0; i < 30; ++i) {
      rig.feed(volts(i % 3 == 1 ? 2900 - sag_mv : 2900), 2000);
      ASSERT_EQ(rig.get(gw_gauge_voltage), 2900) << i;
      ASSERT_EQ(rig.soc(), 9000);
    }
  }
}

TEST(Filter, WindowThatIsNotYetFullDoesNotReadLow) {
  for (const gw_filter filter : {GW_FILTER_MEDIAN, GW_FILTER_AVERAGE}) {
    Rig rig({.profile = &gw_profile_lipo,
             .capacity_mah = 1,
             .filter = static_cast<uint8_t>(filter),
             .filter_window = 16});
    for (int i = 0; i < 20; ++i) {
      rig.feed(volts(3900), 1000);
      ASSERT_EQ(rig.get(gw_gauge_voltage), 3900);
    }
  }
}

TEST(Filter, AverageCoversItsWindowAndForgetsAfterAnOutage) {
  Rig rig({.profile = &gw_profile_lipo,
           .capacity_mah = 1,
           .filter = GW_FILTER_AVERAGE,
           .filter_window = 4});
  for (const int mv : {3000, 3600, 3700, 3800, 3900}) rig.feed(volts(mv), 1000);
  EXPECT_EQ(rig.get(gw_gauge_voltage), 3750);
  rig.hold({}, 4);
  rig.feed(volts(4100), 1000);
  EXPECT_EQ(rig.get(gw_gauge_voltage), 4100);
}

TEST(Filter, MedianOfAnyWindowFollowsALastingFallOnceItIsTheMajority) {
  for (uint8_t window = 1; window <= GW_MAX_FILTER_WINDOW; ++window) {
    Rig rig({.profile = &gw_profile_lipo, .capacity_mah = 1, .filter_window = window});
    rig.hold(volts(3900), 20);
    for (int i = 1; i <= window; ++i) {
      rig.feed(volts(3400), 1000);
      ASSERT_EQ(rig.get(gw_gauge_voltage), i > window / 2 ? 3400 : 3900) << i << '/' << +window;
    }
  }
}

int first_soc(const gw_profile& profile, const gw_reading& reading, uint8_t series = 1) {
  Rig rig({.profile = &profile, .capacity_mah = 100, .series_cells = series});
  rig.feed(reading);
  return rig.soc();
}

TEST(Table, CurvesPassThroughTheirPointsAndInterpolate) {
  using Points = std::vector<std::pair<int, int>>;
  for (const auto& [mv, pct] : Points{{3300, 100},
                                      {3000, 100},
                                      {2900, 90},
                                      {2850, 80},
                                      {2800, 70},
                                      {2700, 50},
                                      {2600, 30},
                                      {2500, 20},
                                      {2400, 10},
                                      {2200, 5},
                                      {2000, 0},
                                      {1500, 0}}) {
    EXPECT_EQ(first_soc(gw_profile_cr2032, volts(mv)), pct * 100) << mv;
  }
  for (const auto& [mv, pct] : Points{{4200, 100},
                                      {4060, 90},
                                      {3980, 80},
                                      {3920, 70},
                                      {3870, 60},
                                      {3820, 50},
                                      {3780, 40},
                                      {3700, 30},
                                      {3620, 20},
                                      {3500, 10},
                                      {3400, 5},
                                      {3300, 0}}) {
    EXPECT_EQ(first_soc(gw_profile_lipo, volts(mv)), pct * 100) << mv;
  }
}

TEST(Table, AnySeriesCountReadsLikeOneCell) {
  EXPECT_EQ(first_soc(gw_profile_lead_flooded, volts(12210), 6), 5000);
  EXPECT_EQ(first_soc(gw_profile_lead_agm, volts(12300), 6), 5000);
  EXPECT_EQ(first_soc(gw_profile_lead_gel, volts(49440), 24), 5000);
  EXPECT_EQ(first_soc(gw_profile_lfp, volts(12800), 4), 1000);
  EXPECT_NEAR(first_soc(gw_profile_lipo, volts(3820 * 255), 255), 5000, 2);
}

TEST(Table, ColdCellHoldsMoreAtTheSameVoltage) {
  EXPECT_EQ(first_soc(gw_profile_cr2032, at(25, volts(2700))), 5000);
  EXPECT_EQ(first_soc(gw_profile_cr2032, at(-15, volts(2640))), 5000);
  EXPECT_EQ(first_soc(gw_profile_cr2032, at(45, volts(2730))), 5000);
}

TEST(Table, DisplayMovesFivePercentAMinuteAtAnyRate) {
  for (const uint32_t period_ms : {10U, 100U, 2000U, 60000U}) {
    Rig rig(cell(gw_profile_lipo, 100));
    rig.feed(volts(3980));
    rig.hold(volts(3500), 60, period_ms);
    EXPECT_EQ(rig.soc(), 7500) << period_ms;
    rig.hold(volts(4100), 120, period_ms);
    EXPECT_EQ(rig.soc(), 8500) << period_ms;
  }
}

TEST(Table, AnchorsMoveTheDisplayAtOnce) {
  Rig rig(cell(gw_profile_cr2032, 220));
  rig.feed(volts(2700));
  rig.hold(volts(2001), 10);
  EXPECT_GT(rig.soc(), 4900);
  rig.hold(volts(2000), 10);
  EXPECT_EQ(rig.soc(), 0);
  rig.hold(volts(2949), 10);
  EXPECT_LT(rig.soc(), 100);
  rig.hold(volts(2950), 10);
  EXPECT_EQ(rig.soc(), 10000);
  EXPECT_EQ(gw_gauge_charge_cycles(&rig.gauge), 0U);
}

TEST(Table, DischargeCountsAsCyclesButNoiseDoesNot) {
  Rig rig(cell(gw_profile_lipo, 1000));
  rig.hold(volts(4200), 100);
  rig.hold(volts(3820), 700);
  for (int i = 0; i < 1000; ++i) rig.feed(volts(i % 2 == 0 ? 3830 : 3820), 60000);
  EXPECT_EQ(gw_gauge_equivalent_centi_cycles(&rig.gauge), 50U);
}

TEST(Power, IdleAfter30SecondsAndSleepAfter120UntilActivity) {
  Rig rig(cell(gw_profile_lipo, 100));
  rig.now_ms = UINT32_MAX - 5000;
  gw_reading reading = volts(3800);
  for (const auto& [after_ms, state] : {std::pair{0, GW_POWER_ACTIVE},
                                        {29999, GW_POWER_ACTIVE},
                                        {1, GW_POWER_IDLE},
                                        {89999, GW_POWER_IDLE},
                                        {1, GW_POWER_SLEEP},
                                        {INT32_MAX, GW_POWER_SLEEP},
                                        {INT32_MAX, GW_POWER_SLEEP}}) {
    rig.feed(reading, after_ms);
    EXPECT_EQ(rig.power(), state);
  }
  reading.active = true;
  rig.feed(reading, 1);
  EXPECT_EQ(rig.power(), GW_POWER_ACTIVE);
}

TEST(Power, CriticalBeginsAt2100AndEndsAt2200) {
  Rig rig(cell(gw_profile_cr2032, 220));
  for (const auto& [mv, critical] :
       {std::pair{2101, false}, {2100, true}, {2199, true}, {2200, false}}) {
    rig.feed(volts(mv), 1);
    EXPECT_EQ(rig.power() == GW_POWER_CRITICAL, critical) << mv;
  }
}

TEST(Power, EveryChemistryIsCriticalWhenEmptyAndNotWhenHalfFull) {
  for (const auto& [profile, half_mv] : {std::pair{&gw_profile_lipo, 3820},
                                         {&gw_profile_lfp, 3280},
                                         {&gw_profile_lead_flooded, 2035},
                                         {&gw_profile_lead_agm, 2050},
                                         {&gw_profile_lead_gel, 2060}}) {
    gw_config config = cell(*profile, 1000);
    config.series_cells = 6;
    Rig rig(config);
    rig.feed(volts(6 * profile->empty_mv));
    EXPECT_EQ(rig.power(), GW_POWER_CRITICAL) << half_mv;
    rig.feed(volts(6 * half_mv));
    EXPECT_EQ(rig.power(), GW_POWER_ACTIVE) << half_mv;
  }
}

TEST(Power, ChargerOverridesTheOtherStates) {
  Rig rig(cell(gw_profile_lipo, 100));
  rig.feed(charger(GW_CHARGER_OFF, volts(3800)));
  EXPECT_EQ(rig.power(), GW_POWER_DISCHARGING);
  rig.hold(charger(GW_CHARGER_CHARGING, volts(3100)), 200);
  EXPECT_EQ(rig.power(), GW_POWER_CHARGING);
  rig.feed(charger(GW_CHARGER_OFF, volts(3100)));
  EXPECT_EQ(rig.power(), GW_POWER_CRITICAL);
  rig.feed(charger(GW_CHARGER_FINISHED, volts(4150)));
  EXPECT_EQ(rig.power(), GW_POWER_CHARGED);
}

protocol::Packet sent(const Rig& rig, uint8_t version) {
  uint8_t bytes[GW_MAX_PACKET_SIZE];
  protocol::Packet packet;
  const size_t size = gw_gauge_packet(&rig.gauge, version, bytes, sizeof bytes);
  EXPECT_EQ(protocol::decode(bytes, size, packet), protocol::DecodeStatus::kOk);
  return packet;
}

TEST(Packet, Version3MatchesTheKnownBytes) {
  Rig rig(cell(gw_profile_cr2032, 220));
  gw_reading reading = at(0, load(3323, 200));
  reading.temperature_centi_c = 2356;
  rig.feed(reading, 92117);
  std::vector<uint8_t> bytes(32);
  EXPECT_EQ(gw_gauge_packet(&rig.gauge, 4, bytes.data(), bytes.size()), 0U);
  EXPECT_EQ(gw_gauge_packet(&rig.gauge, 0, bytes.data(), bytes.size()), 0U);
  ASSERT_EQ(gw_gauge_packet(&rig.gauge, 3, bytes.data(), bytes.size()), 32U);
  EXPECT_EQ(bytes, (std::vector<uint8_t>{3, 0xd5, 0x67, 1,    0, 0xfb, 0x0c, 0,    0, 0x34, 9,
                                         0, 0,    0x10, 0x27, 1, 0,    0,    0,    0, 0,    0,
                                         0, 0,    0x14, 0,    0, 0,    0xf0, 0x55, 0, 0}));
}

TEST(Packet, FailedReadingsAreFlaggedAndSentAsZero) {
  using namespace protocol;
  Rig rig(cell(gw_profile_lipo, 100));
  rig.feed(at(20, load(3820, -32600)));
  EXPECT_EQ(sent(rig, 4).status_flags, 0U);
  EXPECT_EQ(sent(rig, 4).current_centi_ma, -3260);
  rig.feed(at(20, volts(3820)));
  EXPECT_EQ(sent(rig, 3).status_flags, kCurrentFailed | kChargeFailed);
  EXPECT_EQ(sent(rig, 2).status_flags, 0U);
  rig.feed(at(301, load(8393, 1000)));
  EXPECT_EQ(sent(rig, 4).status_flags, kVoltageFailed | kTemperatureFailed | kPowerStateFailed);
  rig.feed(load(0, INT32_MIN));
  EXPECT_EQ(sent(rig, 4), (protocol::Packet{.version = 4, .status_flags = 0x6F}));
}

TEST(Packet, HealthIsUnknownUntilItHasBeenMeasured) {
  Rig rig(cell(gw_profile_lipo, 100));
  rig.fill();
  rig.draw(40, 7200);
  EXPECT_EQ(sent(rig, 4).soh_centi_pct, 0);
  rig.empty();
  EXPECT_EQ(sent(rig, 4).soh_centi_pct, 9000);
  rig.fill();
  EXPECT_EQ(sent(rig, 2).cycle_count, 1U);
}

}  // namespace
}  // namespace gaugeway::test
