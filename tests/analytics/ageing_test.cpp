// Cycles and health.

#include <gtest/gtest.h>

#include "analytics/rig.hpp"

namespace gaugeway::analytics {
namespace {

constexpr double kDay = 86400;

TEST(Cycles, AFullCycleIsMeasuredAtAnyInterval) {
  for (const double interval_s : {0.1, 2.0, 30.0, 300.0}) {
    SCOPED_TRACE(interval_s);
    Rig rig({.rated_mah = 2000});
    rig.interval_s = interval_s;
    rig.cycle(1800);
    rig.cycle(1800);
    ASSERT_EQ(rig.cycles.size(), 3);
    const Cycle& cycle = rig.cycles[2];
    EXPECT_EQ(cycle.number, 2);
    EXPECT_TRUE(cycle.complete);
    EXPECT_NEAR(cycle.charge_mah.value(), 1800, 1);
    EXPECT_NEAR(cycle.energy_wh.value(), 6.75, 0.12);
    EXPECT_EQ(cycle.end.clock_ms - cycle.start.clock_ms, 3'600'000);
    EXPECT_NEAR(cycle.temperature_mean_c.value(), 25, 1e-6);
    EXPECT_NEAR(cycle.efficiency_pct.value(), 95, 3);
    EXPECT_EQ(rig.cycles[1].phase, Phase::kCharge);
    EXPECT_NEAR(rig.analyzer.totals().equivalent_full_cycles.value(), 1.8, 0.01);
    EXPECT_NEAR(rig.analyzer.health().soh_pct.value(), 90, 0.1);
    EXPECT_EQ(rig.alarms(), "");
  }
}

TEST(Cycles, PulsesAndRegenerationDoNotSplitADischarge) {
  Rig rig;
  rig.interval_s = 1;
  for (int i = 0; i < 30; ++i) {
    rig.hold(60, measure(3.7, 3000.0));
    rig.hold(20, measure(3.9, -3000.0));
    rig.hold(400, measure(3.8, 0.0));
  }
  EXPECT_TRUE(rig.cycles.empty());
  EXPECT_EQ(rig.analyzer.totals().discharges, 1);
  EXPECT_NEAR(rig.analyzer.totals().discharged_mah.value(), 1017, 2);
}

TEST(Cycles, NoiseAtRestIsNoCycle) {
  Rig rig;
  int i = 0;
  rig.sweep(2 * kDay, [&i](double) { return measure(3.8, 3 * std::sin(++i)); });
  EXPECT_EQ(rig.analyzer.totals().discharges, 0);
}

TEST(Cycles, AGapOrARebootIsNeitherChargeNorACapacity) {
  for (const bool reboot : {false, true}) {
    Rig rig;
    rig.hold(600, measure(4.18, 0.0));
    rig.sweep(1800, [](double x) { return measure(Rig::lithium_v(x / 2), 1000.0); });
    Sample next = measure(3.8, 1000.0);
    next.rebooted = reboot;
    rig.add_at(rig.now_s + (reboot ? 30 : 1200), next);
    rig.sweep(1800, [](double x) { return measure(Rig::lithium_v(0.5 + x / 2), 1000.0); });
    rig.hold(600, measure(3.3, 0.0));
    ASSERT_EQ(rig.cycles.size(), 1);
    EXPECT_NEAR(rig.cycles[0].charge_mah.value(), 1000, 0.1);
    EXPECT_TRUE(rig.cycles[0].interrupted);
    EXPECT_FALSE(rig.cycles[0].complete);
    EXPECT_EQ(rig.analyzer.health().status, HealthStatus::kNotEnoughData);
  }
}

TEST(Cycles, AChargeThatWasNotSeenStillEndsTheDischarge) {
  Rig rig;
  for (int i = 0; i < 2; ++i) {
    rig.sweep(1800, [](double x) { return measure(Rig::lithium_v(0.8 * x), 1000.0); });
    rig.now_s += kDay;
  }
  ASSERT_EQ(rig.cycles.size(), 1);
  EXPECT_EQ(rig.analyzer.totals().discharges, 2);
  EXPECT_GT(rig.analyzer.cycle_in_progress().value().start.clock_ms, 1000 * kDay);
}

/// Discharges 500 mAh while the gauge falls from 90% to 40%, and then charges.
void half_cycle(Rig& rig, double gauge_jump) {
  rig.hold(300, measure(4.0, 0.0, 25.0, 90.0));
  rig.sweep(1800, [](double x) { return measure(4.0 - 0.1 * x, 500.0, 25.0, 90 - 25 * x); });
  rig.hold(60, measure(3.9, 0.0, 25.0, 65 + gauge_jump));
  rig.sweep(1800, [=](double x) {
    return measure(3.9 - 0.2 * x, 500.0, 25.0, 65 + gauge_jump - 25 * x);
  });
  rig.sweep(3600, [=](double x) {
    return measure(3.8 + 0.2 * x, -500.0, 25.0, std::lerp(40 + gauge_jump, 90, x));
  });
}

TEST(Health, APartialDischargeIsScaledByTheGaugeAndSaysSo) {
  Rig rig({.rated_mah = 1250});
  half_cycle(rig, 0);
  const Health health = rig.analyzer.health();
  EXPECT_EQ(health.basis, Basis::kGaugeScaled);
  EXPECT_NEAR(health.soh_pct.value(), 80, 0.1);
}

TEST(Health, ARecalibrationIsRecordedAndIsNeitherThroughputNorCapacity) {
  Rig rig({.rated_mah = 1250});
  half_cycle(rig, -15);
  ASSERT_EQ(rig.alarms(), "recalibration");
  EXPECT_NEAR(rig.episodes[0].value.value(), -15, 0.01);
  EXPECT_NEAR(rig.analyzer.totals().discharged_mah.value(), 500, 0.1);
  EXPECT_EQ(rig.analyzer.health().status, HealthStatus::kNotEnoughData);
  EXPECT_NE(rig.analyzer.health().needs, "");
}

/// Ten brief loads of 1 A, an hour apart.
void pulses(Rig& rig, double ohms, double celsius) {
  for (int i = 0; i < 10; ++i) {
    rig.hold(3600, measure(3.9, 0.0, celsius));
    rig.hold(30, measure(3.9 - ohms, 1000.0, celsius));
  }
}

TEST(Resistance, RisesWithWearButNotWithTheCold) {
  Rig rig({.rated_mah = 2000});
  pulses(rig, 0.05, 25);
  EXPECT_NEAR(rig.analyzer.health().resistance_mohm.value(), 50, 0.01);
  pulses(rig, 0.12, 5);
  pulses(rig, 0.12, 5);
  EXPECT_NEAR(rig.analyzer.health().resistance_mohm.value(), 120, 0.01);
  EXPECT_NEAR(rig.analyzer.health().resistance_rise_pct.value(), 0, 0.01);
  pulses(rig, 0.08, 25);
  pulses(rig, 0.08, 25);
  EXPECT_NEAR(rig.analyzer.health().resistance_rise_pct.value(), 60, 0.01);
}

TEST(Health, WithoutSettingsTheRatingAndChemistryAreInferredAndSaySo) {
  Rig rig;
  for (const double mah : {2000, 2000, 1990, 1800, 1700, 1700, 900, 1700}) rig.cycle(mah);
  const Identity identity = rig.analyzer.identity();
  EXPECT_TRUE(identity.rating_inferred && identity.chemistry_inferred);
  EXPECT_EQ(identity.model, "lipo-2000");
  EXPECT_NEAR(rig.analyzer.health().soh_pct.value(), 85, 0.1);
  EXPECT_EQ(rig.analyzer.health().status, HealthStatus::kFair);
}

TEST(Health, AStandbyBatteryIsJudgedByItsGaugeAgainstTime) {
  Rig rig;
  rig.interval_s = 3600;
  rig.sweep(50 * kDay, [](double x) {
    Sample sample = measure(13.6, 0.0);
    sample.soh_centi_pct = centi(90 - 5 * x);
    return sample;
  });
  EXPECT_EQ(rig.analyzer.identity().chemistry, Chemistry::kLeadAcid);
  EXPECT_EQ(rig.analyzer.health().basis, Basis::kDeviceReported);
  EXPECT_EQ(rig.analyzer.health().soh_pct, 85);
  const RemainingLife life = rig.analyzer.remaining_life();
  EXPECT_NEAR(life.remaining_days.value().value, 50, 10);
  EXPECT_FALSE(life.remaining_cycles);
}

TEST(Health, WithNoCurrentSensorShorterRuntimesShowTheFade) {
  Rig rig;
  for (const double hours : {10.0, 10.0, 10.0, 9.5, 9.0, 8.5, 8.5, 8.5}) {
    rig.sweep(3600 * hours,
              [](double x) { return measure(4.15 - 0.8 * x, std::nullopt, 25.0, 100 - 90 * x); });
    rig.sweep(7200,
              [](double x) { return measure(3.5 + 0.7 * x, std::nullopt, 25.0, 10 + 90 * x); });
    rig.hold(7200, measure(4.18, std::nullopt, 25.0, 100.0));
  }
  EXPECT_EQ(rig.analyzer.totals().discharges, 8);
  EXPECT_FALSE(rig.discharges().at(0).charge_mah);
  EXPECT_EQ(rig.analyzer.health().basis, Basis::kRuntime);
  EXPECT_NEAR(rig.analyzer.health().soh_pct.value(), 85, 1);
  EXPECT_EQ(rig.alarms(), "");
}

}  // namespace
}  // namespace gaugeway::analytics
