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

TEST(Cycles, ALoadFirstSeenAfterALongStepIsNotCountedBackwards) {
  Rig rig({.rated_mah = 1000});
  rig.interval_s = 600;
  rig.hold(7200, measure(4.18, 0.0));
  rig.add_at(rig.now_s + 1500, measure(3.8, 1000.0));
  rig.interval_s = 30;
  rig.hold(900, measure(3.7, 1000.0));
  EXPECT_NEAR(rig.analyzer.totals().discharged_mah.value(), 250, 0.1);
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

/// The part of a discharge of `mah` at 1 A from `from` to `to` of the charge gone, after a rest,
/// and the charge that puts it back. The cell's resistance grows as it wears from 2,000 mAh.
void window(Rig& rig, double mah, double from, double to, double celsius = 25) {
  const double wear = 2 * (std::sqrt(2000 / mah) - 1);
  const auto resting_v = [](double used) { return Rig::lithium_v(used) + 0.08; };
  const double seconds = 3.6 * mah * (to - from);
  rig.hold(900, measure(resting_v(from), 0.0, celsius));
  rig.sweep(seconds, [&](double x) {
    const double used = std::lerp(from, to, x);
    return measure(resting_v(used) - 0.08 * (1 + wear * (0.5 + used)), 1000.0, celsius);
  });
  rig.hold(600, measure(resting_v(to), 0.0, celsius));
  rig.sweep(seconds, [&](double x) {
    return measure(resting_v(std::lerp(to, from, x)) + 0.02, -1000.0, celsius);
  });
}

TEST(Health, PartialDischargesCarryOnTheFadeCurveWithoutAGauge) {
  for (const double from : {0.0, 0.2}) {
    SCOPED_TRACE(from);
    Rig rig({.rated_mah = 2000});
    for (int i = 0; i < 3; ++i) window(rig, 2000, 0, 1);
    for (int i = 0; i <= 20; ++i) window(rig, 2000 - 25 * i, from, from + 0.6);
    const Health health = rig.analyzer.health();
    EXPECT_EQ(health.basis, Basis::kPartialDischarge);
    EXPECT_NEAR(health.soh_pct.value(), 76, 2);
    EXPECT_EQ(health.status, HealthStatus::kReplace);
    EXPECT_FALSE(rig.discharges().back().complete);
    const FadeCurve curve = rig.analyzer.fade_curve();
    EXPECT_NEAR(curve.front().soh_pct, 100, 0.5);
    EXPECT_NEAR(curve.back().cycle, 3 + 21 * 0.6, 0.5);
  }
}

TEST(Health, AShallowOrMuchColderDischargeChangesNothingUntilTheAnswerIsStale) {
  Rig rig({.rated_mah = 2000});
  window(rig, 2000, 0, 1);
  for (int i = 0; i < 3; ++i) window(rig, 1500, 0.1, 0.3);
  for (int i = 0; i < 3; ++i) window(rig, 1500, 0, 0.6, 0);
  EXPECT_EQ(rig.analyzer.totals().discharges, 7);
  EXPECT_EQ(rig.analyzer.health().basis, Basis::kMeasuredCapacity);
  EXPECT_NEAR(rig.analyzer.health().soh_pct.value(), 100, 0.1);
  EXPECT_EQ(rig.analyzer.health().needs, "");
  for (int i = 0; i < 25; ++i) window(rig, 1500, 0, 0.6, 0);
  EXPECT_NE(rig.analyzer.health().needs, "");
}

TEST(Health, WithNoCompleteDischargeTheFadeIsRelativeAndSaysSo) {
  Rig rig({.rated_mah = 2000});
  window(rig, 2000, 0, 0.6);
  EXPECT_EQ(rig.analyzer.health().status, HealthStatus::kNotEnoughData);
  for (int i = 0; i <= 10; ++i) window(rig, 2000 - 30 * i, 0, 0.6);
  const Health health = rig.analyzer.health();
  EXPECT_EQ(health.basis, Basis::kRelativeCapacity);
  EXPECT_NEAR(health.soh_pct.value(), 86.5, 2);
  EXPECT_FALSE(health.capacity_mah);
}

TEST(Health, AChargeFromEmptyMeasuresWhatAGapHid) {
  Rig rig({.rated_mah = 2000});
  rig.hold(600, measure(4.18, 0.0));
  rig.sweep(1800, [](double x) { return measure(Rig::lithium_v(0.3 * x), 1000.0); });
  rig.now_s += 7200;
  rig.hold(600, measure(3.2, 0.0));
  rig.sweep(5400, [](double x) { return measure(3.6 + 0.6 * x, -1000.0); });
  rig.hold(3600, measure(4.2, -100.0));
  rig.hold(600, measure(4.18, 0.0));
  rig.hold(900, measure(4.0, 1000.0));
  EXPECT_EQ(rig.analyzer.health().basis, Basis::kMeasuredCharge);
  EXPECT_NEAR(rig.analyzer.health().soh_pct.value(), 80, 0.1);
  EXPECT_NEAR(rig.analyzer.totals().discharged_mah.value(), 750, 0.1);
}

TEST(Cycles, RestsAndTheChargeTimeTrendAreReported) {
  Rig rig({.rated_mah = 2000});
  for (const double mah : {2000, 2000, 2000, 1900, 1800, 1800, 1800, 1800}) window(rig, mah, 0, 1);
  const Cycle& charge = rig.cycles.at(1);
  EXPECT_FALSE(rig.cycles[0].rest_before_s);
  EXPECT_EQ(charge.rest_before_s, 600);
  EXPECT_NEAR(charge.rest_voltage_v.value(), 2.98, 1e-6);
  EXPECT_EQ(rig.cycles.at(2).rest_before_s, 900);
  EXPECT_EQ(rig.analyzer.health().charge_time_s, 6480);
  EXPECT_NEAR(rig.analyzer.health().charge_time_change_pct.value(), -10, 0.01);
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
  EXPECT_EQ(rig.analyzer.health().basis, Basis::kResistance);
  EXPECT_EQ(rig.analyzer.health().status, HealthStatus::kFair);
  EXPECT_FALSE(rig.analyzer.health().soh_pct);
}

TEST(Resistance, IsTheSameAtAnyReportingInterval) {
  for (const double interval_s : {1.0, 12.0, 30.0}) {
    Rig rig({.rated_mah = 2000});
    rig.interval_s = interval_s;
    rig.hold(600, measure(3.9, 0.0));
    rig.sweep(60, [](double x) { return measure(3.85 - 0.06 * x, 1000.0); });
    EXPECT_NEAR(rig.analyzer.health().resistance_mohm.value(), 80, 0.5) << interval_s;
  }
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
