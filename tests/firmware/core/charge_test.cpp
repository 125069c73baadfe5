// The coulomb count, anchors, learning, and sensors that fail.

#include "rig.hpp"

namespace gaugeway::test {
namespace {

const gw_config kLipo = cell(gw_profile_lipo, 1000);

TEST(Count, Drawing2800MicroampsFor300SecondsRemoves233MicroampHours) {
  for (const uint32_t period_ms : {10U, 2000U, 300000U}) {
    Rig rig(cell(gw_profile_cr2032, 220));
    rig.hold(load(2700, 2800), 300, period_ms);
    EXPECT_EQ(rig.remaining(), 110000 - 233) << period_ms;
  }
}

TEST(Count, RampIsIntegratedAsATrapezoidAcrossTheClocksWrap) {
  Rig rig(kLipo);
  rig.now_ms = UINT32_MAX - 1000;
  rig.feed(load(3820, 0));
  rig.feed(load(3820, 200 * kMilliamp), 360000);
  EXPECT_EQ(rig.remaining(), 490000);
}

TEST(Count, OneMicroampIsNotRoundedAway) {
  Rig rig(cell(gw_profile_cr2032, 220));
  rig.feed(load(2700, 0));
  rig.hold(load(2700, 1), 36000);
  EXPECT_EQ(rig.remaining(), 110000 - 10);
  EXPECT_EQ(rig.get(gw_gauge_average_current), 1);
}

TEST(Count, CellsAbove2147MilliampHoursDoNotOverflow) {
  for (const int32_t mah : {2148, 3000, 300000, 2000000}) {
    Rig rig(cell(gw_profile_lipo, mah));
    rig.fill();
    EXPECT_EQ(rig.soc(), 10000);
    rig.draw(mah / 4, 3600);
    EXPECT_EQ(rig.soc(), 7500) << mah;
    rig.draw(mah / 4, 13680);
    rig.empty();
    EXPECT_EQ(rig.health(), 11000) << mah;
    rig.fill();
    EXPECT_EQ(rig.remaining(), int64_t{mah} * 1100);
  }
}

TEST(Count, TwoGaugesInOneProgramShareNothing) {
  Rig light(kLipo);
  Rig heavy(kLipo);
  for (int s = 0; s <= 3600; ++s) {
    light.feed(load(3820, 100 * kMilliamp), 1000);
    heavy.feed(load(3980, 600 * kMilliamp), 1000);
  }
  EXPECT_EQ(light.soc(), 4000);
  EXPECT_EQ(heavy.soc(), 2000);
}

TEST(Count, HeavyLoadIsShownAsFastAsItDrains) {
  Rig rig(kLipo);
  rig.fill();
  rig.draw(6000, 60);
  EXPECT_EQ(rig.soc(), 9000);
}

TEST(Count, TimesComeFromTheAverageCurrent) {
  Rig rig(kLipo);
  rig.fill();
  EXPECT_EQ(rig.get(gw_gauge_time_to_empty), std::nullopt);
  for (int i = 0; i < 3600; ++i) rig.feed(load(3800, i % 2 == 0 ? 500 * kMilliamp : 0), 1000);
  EXPECT_NEAR(static_cast<double>(rig.get(gw_gauge_time_to_empty).value_or(0)), 10800, 110);
  EXPECT_EQ(rig.get(gw_gauge_time_to_full), std::nullopt);
  rig.draw(-100, 1800);
  EXPECT_EQ(rig.get(gw_gauge_time_to_full), 7200);
  EXPECT_EQ(rig.get(gw_gauge_time_to_empty), std::nullopt);
}

TEST(Anchors, LipoIsFullAt4180MillivoltsAndUnder50Milliamps) {
  Rig rig(kLipo);
  rig.feed(load(3820, 0));
  rig.hold(load(4179, -10 * kMilliamp), 60);
  rig.hold(load(4200, -50 * kMilliamp), 60);
  rig.hold(load(4180, -49 * kMilliamp), 9);
  EXPECT_EQ(rig.fulls, 0);
  rig.hold(load(4180, -49 * kMilliamp), 1);
  EXPECT_EQ(rig.soc(), 10000);
}

TEST(Anchors, LipoIsEmptyAt3000MillivoltsOnceUntilItRecovers) {
  Rig rig(kLipo);
  rig.feed(load(3820, 0));
  rig.hold(load(3001, 0), 60);
  EXPECT_EQ(rig.empties, 0);
  for (const int mv : {3000, 3050, 3000}) rig.hold(load(mv, 0), 60);
  EXPECT_EQ(rig.empties, 1);
  EXPECT_EQ(rig.remaining(), 0);
  for (const int mv : {3200, 3000}) rig.hold(load(mv, 0), 60);
  EXPECT_EQ(rig.empties, 2);
}

TEST(Anchors, CoinCellThatStaysAboveFullIsStillCountedDown) {
  Rig rig(cell(gw_profile_cr2032, 220));
  rig.hold(load(3000, 0), 10);
  for (int i = 0; i < 10; ++i) {
    rig.hold(load(2600, 20 * kMilliamp), 360);
    rig.hold(at(-10, load(2800, 0)), 600);
    rig.hold(at(20, load(2940, 0)), 60);
    rig.hold(load(2960, 0), 4000);
  }
  EXPECT_EQ(rig.fulls, 1);
  EXPECT_EQ(rig.remaining(), 200000);
}

TEST(Anchors, SagUnderLoadOrInTheColdIsNotEmpty) {
  Rig rig(kLipo);
  rig.fill();
  rig.hold(at(25, load(2800, 3000 * kMilliamp)), 120);
  rig.hold(at(25, load(2950, 0)), 30);
  rig.hold(at(-20, load(2800, 100 * kMilliamp)), 3600);
  EXPECT_EQ(rig.soc(), 8000);
  rig.hold(load(2800, 0), 60);  // The thermometer fails in the cold.
  rig.hold(at(25, load(3700, 0)), 60);
  rig.hold(load(2800, 0), 5);
  rig.hold(load(2800, 3000 * kMilliamp), 60);
  rig.hold(volts(2800), 30);  // The current sensor fails under load.
  EXPECT_EQ(rig.empties, 0);
}

TEST(Anchors, WithoutACurrentSensorActivityMarksASag) {
  Rig rig(cell(gw_profile_cr2032, 220));
  rig.feed(volts(2700));
  gw_reading burst = volts(1950);
  burst.active = true;
  rig.hold(burst, 60);
  EXPECT_EQ(rig.soc(), 4500);
}

TEST(Anchors, ChargersStatusDecidesFullWhenThereIsNoCurrentSensor) {
  Rig rig(kLipo);
  rig.hold(charger(GW_CHARGER_FINISHED, volts(3700)), 60);
  rig.hold(charger(GW_CHARGER_CHARGING, volts(4200)), 60);
  EXPECT_EQ(rig.fulls, 0);
  rig.hold(charger(GW_CHARGER_FINISHED, volts(4150)), 3600);
  EXPECT_EQ(rig.fulls, 1);
  EXPECT_EQ(gw_gauge_charge_cycles(&rig.gauge), 1U);
}

TEST(Cycles, TopUpsAddToEquivalentCyclesButCompleteNoCharge) {
  Rig rig(kLipo);
  rig.fill();
  for (const int seconds : {1800, 1800, 18000, 18000}) {
    rig.draw(100, seconds);
    rig.draw(-100, seconds);
    rig.fill();
  }
  EXPECT_EQ(rig.fulls, 5);
  EXPECT_EQ(gw_gauge_charge_cycles(&rig.gauge), 2U);
  EXPECT_EQ(gw_gauge_equivalent_centi_cycles(&rig.gauge), 110U);
}

TEST(Learning, TenMilliampHourCellThatEmptiesWith538CountedFallsTo7310) {
  Rig rig(cell(gw_profile_lipo, 10));
  rig.fill();
  rig.hold(load(3800, 2800), 5940);
  ASSERT_EQ(rig.remaining(), 5380);
  EXPECT_EQ(rig.health(), 10000);
  rig.empty();
  EXPECT_EQ(rig.health(), 7310);
  EXPECT_TRUE(rig.flagged(GW_FLAG_LEARNED));
  rig.hold(load(3800, -3655), 3600);
  EXPECT_EQ(rig.soc(), 5000);
}

TEST(Learning, ResultOutside30To120PercentIsRejected) {
  gw_config config = kLipo;
  config.learning_pct = 100;
  for (const auto& [mah, health] :
       {std::pair{299, 10000}, {300, 3000}, {1200, 12000}, {1201, 10000}}) {
    Rig rig(config);
    rig.fill();
    rig.draw(100, mah * 36);
    rig.empty();
    EXPECT_EQ(rig.health(), health) << mah;
    EXPECT_EQ(rig.flagged(GW_EVENT_REJECTED), health == 10000);
  }
}

TEST(Learning, ChargeFromEmptyToFullTeachesUnlessIgnored) {
  for (const bool ignored : {false, true}) {
    gw_config config = kLipo;
    config.ignore_charges = ignored;
    Rig rig(config);
    rig.empty();
    rig.draw(-400, 7200);
    rig.fill();
    EXPECT_EQ(rig.health(), ignored ? 10000 : 9000);
  }
}

TEST(Learning, LeadAcidChargeTeachesNothing) {
  Rig rig(cell(gw_profile_lead_flooded, 100000));
  rig.hold(load(1750, 0), 180);
  rig.hold(load(2200, -11000 * kMilliamp), 36000, 10000);
  rig.hold(load(2300, 0), 180);
  EXPECT_EQ(rig.empties, 1);
  EXPECT_EQ(rig.fulls, 1);
  EXPECT_EQ(rig.health(), 10000);
}

TEST(Learning, ChargersTailAfterFullIsNotTakenOffTheCapacity) {
  Rig rig(kLipo);
  rig.hold(load(4200, -40 * kMilliamp), 7200);
  rig.draw(400, 7200);
  rig.empty();
  EXPECT_EQ(rig.health(), 9000);
}

/// Rests at two voltages with 480 mAh drawn between them.
int health_from_rests(const gw_profile& profile, int upper_mv, int lower_mv, uint32_t rest_s = 1800,
                      int celsius = 25) {
  Rig rig(cell(profile, 1000));
  rig.hold(at(celsius, load(upper_mv, 0)), rest_s);
  rig.hold(load(lower_mv, 480 * kMilliamp), 3600);
  rig.hold(load(lower_mv, 0), rest_s);
  return rig.health();
}

TEST(Learning, TwoConfidentRestPointsTeachInProportionToTheirSpan) {
  // 480 mAh over 60% is 800 mAh, at a weight of 0.5 × 0.6.
  EXPECT_EQ(health_from_rests(gw_profile_lipo, 4060, 3700), 9400);
  EXPECT_EQ(health_from_rests(gw_profile_lead_flooded, 2078, 1990, 4 * 3600), 9900);
}

TEST(Learning, ShortColdCloseOrFlatRestsTeachNothing) {
  EXPECT_EQ(health_from_rests(gw_profile_lipo, 4060, 3700, 1700), 10000);
  EXPECT_EQ(health_from_rests(gw_profile_lipo, 4060, 3700, 1800, 0), 10000);
  EXPECT_EQ(health_from_rests(gw_profile_lipo, 4060, 3870), 10000);
  EXPECT_EQ(health_from_rests(gw_profile_lfp, 3335, 3265), 10000);
  EXPECT_LT(health_from_rests(gw_profile_lfp, 3400, 3100), 10000);
}

TEST(Rest, CorrectsAStartUnderLoadButNotASoundCount) {
  Rig rig(kLipo);
  rig.feed(load(3620, 1000 * kMilliamp));
  EXPECT_FALSE(rig.flagged(GW_FLAG_ANCHORED));
  rig.hold(load(3920, 0), 1800);
  EXPECT_EQ(rig.soc(), 7000);
  EXPECT_TRUE(rig.flagged(GW_FLAG_ANCHORED));
  rig.hold(load(3900, 0), 1800);
  EXPECT_EQ(rig.soc(), 7000);
}

TEST(Gap, IsNotCountedAndTeachesNothingUntilTheNextAnchor) {
  for (const uint32_t gap_ms : {600001U, 306U * 3600000, UINT32_MAX /* a step backwards */}) {
    Rig rig(kLipo);
    rig.fill();
    rig.draw(250, 3600);
    rig.feed(load(3800, 250 * kMilliamp), gap_ms);
    EXPECT_TRUE(rig.flagged(GW_EVENT_GAP));
    EXPECT_EQ(rig.soc(), 7500);
    rig.draw(250, 3600);
    rig.empty();
    EXPECT_EQ(rig.health(), 10000);
    rig.draw(-400, 7200);
    rig.fill();
    EXPECT_EQ(rig.health(), 9000);
  }
}

TEST(Gap, SpentAtFullLeavesTheNextDischargeMeasurable) {
  Rig rig(kLipo);
  rig.fill();
  rig.feed(load(4190, 0), 86400000);
  rig.draw(400, 7200);
  rig.empty();
  EXPECT_EQ(rig.fulls, 1);
  EXPECT_EQ(rig.health(), 9000);
}

TEST(Gap, InWhichTheCellDrainedIsNoticedAtOnce) {
  Rig rig(kLipo);
  rig.fill();
  rig.feed(load(3700, 0), 86400000);
  EXPECT_EQ(rig.soc(), 3000);
}

TEST(Sensors, CountGoesOnWithoutTheVoltage) {
  Rig rig(kLipo);
  const gw_reading blind = without(GW_HAS_VOLTAGE, load(0, 250 * kMilliamp));
  rig.feed(blind);
  EXPECT_EQ(rig.soc(), -1);
  rig.fill();
  rig.hold(blind, 3600);
  EXPECT_EQ(rig.mode(), GW_MODE_COULOMB);
  EXPECT_EQ(rig.soc(), 7500);
  EXPECT_EQ(rig.power(), GW_POWER_UNKNOWN);
  rig.draw(250, 7920);
  EXPECT_EQ(rig.get(gw_gauge_voltage), 3800);
  rig.hold(load(2950, 0), 10);
  EXPECT_EQ(rig.health(), 9000);
}

TEST(Sensors, WithNoCurrentSensorTheGaugeRunsOnVoltageAndSaysSo) {
  Rig rig(kLipo);
  rig.feed(volts(3820));
  EXPECT_EQ(gw_gauge_flags(&rig.gauge), GW_HAS_VOLTAGE);
  EXPECT_EQ(rig.mode(), GW_MODE_TABLE);
  EXPECT_EQ(rig.soc(), 5000);
  EXPECT_EQ(rig.get(gw_gauge_time_to_empty), std::nullopt);
}

TEST(Sensors, LastTemperatureServesUntilTheThermometerReturns) {
  Rig rig(cell(gw_profile_cr2032, 220));
  rig.feed(at(-15, volts(2640)));
  rig.hold(volts(2640), 600);
  EXPECT_EQ(rig.get(gw_gauge_temperature), std::nullopt);
  EXPECT_EQ(rig.soc(), 5000);
  rig.hold(at(25, volts(2640)), 600);
  EXPECT_EQ(rig.get(gw_gauge_temperature), 2500);
  EXPECT_EQ(rig.soc(), 3800);
}

TEST(Sensors, WithEverySensorLostTheChargeIsUnknownUntilOneReturns) {
  Rig rig(kLipo);
  rig.feed(load(3820, 0));
  rig.hold({}, 300);
  EXPECT_EQ(rig.mode(), GW_MODE_NONE);
  EXPECT_EQ(rig.soc(), -1);
  rig.feed(load(3820, 0));
  EXPECT_EQ(rig.soc(), 5000);
}

TEST(Sensors, CurrentLostForGoodUnderLoadDoesNotForbidEmptyForEver) {
  Rig rig(kLipo);
  rig.fill();
  rig.draw(1000, 600);
  rig.hold(volts(3700), 120);
  rig.hold(volts(2950), 10);
  EXPECT_EQ(rig.empties, 1);
  EXPECT_EQ(rig.health(), 10000);
}

TEST(Sensors, BriefLossOfTheCurrentIsBridged) {
  Rig rig(kLipo);
  rig.fill();
  rig.draw(400, 3600);
  rig.hold(volts(3500), 59);
  EXPECT_EQ(rig.mode(), GW_MODE_TABLE);
  rig.feed(load(3800, 400 * kMilliamp), 1000);
  rig.draw(400, 3540);
  EXPECT_EQ(rig.remaining(), 200000);
  rig.empty();
  EXPECT_EQ(rig.health(), 9000);
}

TEST(Sensors, LongLossOfTheCurrentFollowsTheTableAndTeachesNothing) {
  Rig rig(kLipo);
  rig.fill();
  rig.hold(volts(3820), 3600);
  EXPECT_EQ(rig.get(gw_gauge_current), std::nullopt);
  rig.draw(400, 3600);
  EXPECT_EQ(rig.mode(), GW_MODE_COULOMB);
  EXPECT_EQ(rig.soc(), 1000);
  rig.empty();
  EXPECT_EQ(rig.health(), 10000);
}

TEST(Sensors, ImpossibleCurrentIsDroppedAndNotCounted) {
  Rig rig(kLipo);
  rig.fill();
  rig.feed(load(4200, 100001 * kMilliamp), 2000);
  EXPECT_FALSE(rig.flagged(GW_HAS_CURRENT));
  rig.feed(load(4200, 0), 2000);
  EXPECT_EQ(rig.remaining(), 1000000);
}

}  // namespace
}  // namespace gaugeway::test
