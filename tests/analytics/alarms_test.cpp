#include <gtest/gtest.h>

#include <random>

#include "analytics/rig.hpp"

namespace gaugeway::analytics {
namespace {

/// Has been at rest for two minutes, at a packet every 2 s.
struct Settled : Rig {
  explicit Settled(const Sample& sample, const Battery& battery = {}) : Rig(battery) {
    interval_s = 2;
    hold(120, sample);
  }
};

TEST(Alarms, HealthyUnconfiguredBatteriesRaiseNothing) {
  struct Case {
    Chemistry chemistry;
    double charged_v, full_v, low_v, empty_v, ma;
  };
  for (const Case& c : {Case{Chemistry::kLipo, 4.2, 4.17, 3.5, 2.9, 500},
                        Case{Chemistry::kLfp, 3.65, 3.35, 3.1, 2.5, 500},
                        Case{Chemistry::kLeadAcid, 14.7, 12.8, 11.8, 10.8, 2000}}) {
    for (const bool sensor : {true, false}) {
      const auto at = [&](double volts, double ma, double soc) {
        return measure(volts, sensor ? std::optional(ma) : std::nullopt, 25, soc);
      };
      Settled rig(at(c.low_v, 0, 10));
      rig.interval_s = 10;
      for (int i = 0; i < 2; ++i) {
        rig.sweep(7200, [&](double x) {
          return at(std::lerp(c.low_v, c.charged_v, x), -c.ma, 10 + 90 * x);
        });
        rig.hold(600, at(c.full_v, 0, 100));
        rig.sweep(7200, [&](double x) {
          return at(std::lerp(c.full_v, c.low_v, x), c.ma, 100 - 90 * x);
        });
        rig.sweep(200,
                  [&](double x) { return at(std::lerp(c.low_v, c.empty_v, x), c.ma, 10 - 3 * x); });
      }
      EXPECT_EQ(rig.alarms(), "") << name(c.chemistry) << sensor;
      EXPECT_EQ(rig.analyzer.identity().chemistry, c.chemistry) << sensor;
      EXPECT_EQ(rig.analyzer.totals().discharges, 2) << name(c.chemistry) << sensor;
    }
  }
}

TEST(Alarms, ACoinCellsPulsesAreHarmlessButItsEndIsCritical) {
  Settled rig(measure(3.25, 0.02, 25, 100));
  for (double volts = 3.2; volts > 2.6; volts -= 0.02) {
    rig.hold(60, measure(volts, 0.02));
    rig.hold(6, measure(volts - 0.3, 12));
  }
  EXPECT_EQ(rig.alarms(), "");
  rig.sweep(3600, [](double x) { return measure(2.6 - 0.7 * x, 0.02); });
  ASSERT_EQ(rig.alarms(), "voltage_critical");
  EXPECT_EQ(rig.episodes[0].severity, Severity::kCritical);
}

TEST(Alarms, VoltageLimitsFollowTheChemistryTheSeriesAndTheUser) {
  const auto alarms = [](const Battery& battery, double from_v, double to_v) {
    Settled rig(measure(from_v, 0), battery);
    rig.sweep(600, [=](double x) { return measure(std::lerp(from_v, to_v, x), 0); });
    rig.hold(60, measure(to_v, 0));
    return rig.alarms();
  };
  EXPECT_EQ(alarms({.chemistry = Chemistry::kLipo}, 3.5, 2.8), "voltage_critical");
  EXPECT_EQ(alarms({.chemistry = Chemistry::kLfp}, 3.3, 2.8), "");
  EXPECT_EQ(alarms({.chemistry = Chemistry::kLfp}, 3.3, 3.9), "voltage_high");
  EXPECT_EQ(alarms({.chemistry = Chemistry::kLipo, .series = 3}, 11, 8.5), "voltage_critical");
  EXPECT_EQ(alarms({.chemistry = Chemistry::kLeadAcid}, 25, 20), "voltage_critical");
  EXPECT_EQ(alarms({}, 3.9, 4.5), "voltage_high");
  EXPECT_EQ(alarms({.limits = {.voltage_critical_v = 3.6}}, 3.9, 3.5), "voltage_critical");
  EXPECT_EQ(alarms({.limits = {.voltage_high_v = 4.6}}, 3.9, 4.5), "");
}

TEST(Alarms, ADropCountsOnlyIfItLastsAndTheLoadDoesNotExplainIt) {
  const auto alarms = [](double seconds, const Sample& then) {
    Settled rig(measure(4.0, 100), {.rated_mah = 2000});
    rig.hold(seconds, then);
    rig.hold(120, measure(4.0, 100));
    return rig.alarms();
  };
  EXPECT_EQ(alarms(60, measure(3.78, 100)), "voltage_drop");
  EXPECT_EQ(alarms(60, measure(3.82, 100)), "");
  EXPECT_EQ(alarms(60, measure(3.7, 3000)), "");
  EXPECT_EQ(alarms(2, measure(0.1, 100)), "");
}

TEST(Alarms, AGaugeThatContradictsTheVoltageIsInconsistent) {
  EXPECT_EQ(Settled(measure(4.17, 1, 25, 5)).alarms(), "soc_inconsistency");
  EXPECT_EQ(Settled(measure(3.0, 1, 25, 80), {.chemistry = Chemistry::kNmc}).alarms(),
            "soc_inconsistency");
  EXPECT_EQ(Settled(measure(3.0, 1, 25, 80)).alarms(), "");
}

TEST(Alarms, HeatIsOneEpisodeThatOpensEscalatesAndCloses) {
  Settled rig(measure(3.9, 0, 44));
  int i = 0;
  rig.sweep(3600, [&i](double) { return measure(3.9, 0, ++i % 100 < 50 ? 45.5 : 44); });
  ASSERT_EQ(rig.alarms(), "temp_high");
  EXPECT_EQ(rig.episodes[0].severity, Severity::kWarning);
  rig.sweep(600, [](double x) { return measure(3.9, 0, 44 + 20 * x); });
  EXPECT_EQ(rig.analyzer.open_anomalies().at(0).severity, Severity::kCritical);
  rig.hold(120, measure(3.9, 0, 30));
  ASSERT_EQ(rig.alarms(), "temp_high");
  EXPECT_EQ(rig.anomaly_events, 3);
  EXPECT_EQ(rig.episodes[0].value, 64);
  EXPECT_EQ(rig.episodes[0].start.clock_ms, 122'000);
  EXPECT_EQ(rig.episodes[0].end.value().clock_ms, 4'322'000);
}

TEST(Alarms, TemperatureLimitsCanBeOverridden) {
  EXPECT_EQ(Settled(measure(3.9, 0, -1)).alarms(), "temp_low");
  EXPECT_EQ(Settled(measure(3.9, 0, -1), {.limits = {.temp_low_c = -20}}).alarms(), "");
  EXPECT_EQ(Settled(measure(3.9, 0, 36), {.limits = {.temp_high_c = 35}}).alarms(), "temp_high");
}

TEST(Alarms, ASpikeIsToldFromNoiseAtAnyInterval) {
  std::mt19937 random(1);
  std::normal_distribution noise(0.0, 0.3);
  for (const double interval_s : {0.1, 2.0, 20.0}) {
    for (const double per_minute : {9, 18}) {
      Rig rig;
      rig.interval_s = interval_s;
      rig.sweep(5000 * interval_s, [&](double) { return measure(3.9, 0, 10 + noise(random)); });
      rig.add(measure(3.9, 0, -30));
      rig.add(measure(3.9, 0, 10));
      rig.add(measure(3.9, 0, 85));
      rig.hold(60, measure(3.9, 0, 10));
      rig.sweep(60, [&](double x) { return measure(3.9, 0, 10 + per_minute * x + noise(random)); });
      EXPECT_EQ(rig.alarms(), per_minute > 15 ? "temp_spike" : "") << interval_s;
    }
  }
}

TEST(Alarms, AMinutesSpikeIsCaughtEvenBetweenTwoReadings) {
  std::mt19937 random(2);
  std::normal_distribution noise(0.0, 0.3);
  for (const double interval_s : {1, 5, 15, 30, 60}) {
    Rig rig;
    rig.interval_s = interval_s;
    for (int spikes = 1; spikes <= 5; ++spikes) {
      rig.sweep(3600, [&](double x) { return measure(3.9, 0, 27 - 17 * x + noise(random)); });
      rig.sweep(60, [&](double x) { return measure(3.9, 0, 10 + 17 * x + noise(random)); });
    }
    rig.hold(120, measure(3.9, 0, 27));
    EXPECT_EQ(rig.count(AnomalyType::kTempSpike), 5) << interval_s;
    EXPECT_EQ(rig.episodes.size(), 5U) << interval_s;
  }
}

TEST(Alarms, AMonthOfSensorNoiseRaisesNothing) {
  std::mt19937 random(3);
  std::normal_distribution noise(0.0, 0.3);
  Rig rig;
  rig.interval_s = 10;
  rig.sweep(30 * 86400,
            [&](double x) { return measure(3.9, {}, 22 + 8 * std::sin(190 * x) + noise(random)); });
  EXPECT_EQ(rig.alarms(), "");
}

TEST(Alarms, HeatIsCriticalAtOnceOnlyIfNeitherTheLoadNorTheAirExplainsIt) {
  const auto severity = [](double seconds, double ma, double volts) {
    Settled rig(measure(4.0, ma, 25), {.rated_mah = 20'000});
    rig.sweep(seconds, [=](double x) { return measure(volts, ma, 25 + 20 * x); });
    rig.hold(4, measure(volts, ma, 45.1));
    EXPECT_EQ(rig.episodes.back().type, AnomalyType::kTempHigh);
    return rig.episodes.back().severity;
  };
  EXPECT_EQ(severity(400, 0, 4.0), Severity::kCritical);
  EXPECT_EQ(severity(400, 20'000, 4.0), Severity::kWarning);
  EXPECT_EQ(severity(1700, 0, 4.0), Severity::kWarning);
  EXPECT_EQ(severity(1700, 0, 3.7), Severity::kCritical);
}

TEST(Alarms, ARunawayIsARiseBeyondWhatTheChemistrySurvives) {
  const auto runaways = [](double volts, double from_c, double to_c, const Battery& battery = {}) {
    Settled rig(measure(volts, 0, from_c), battery);
    rig.sweep(60, [=](double x) { return measure(volts, 0, std::lerp(from_c, to_c, x)); });
    rig.hold(1800, measure(volts, 0, to_c));
    return rig.count(AnomalyType::kThermalRunaway);
  };
  EXPECT_EQ(runaways(3.9, 25, 200), 1);
  EXPECT_EQ(runaways(3.9, 25, 95), 0);
  EXPECT_EQ(runaways(3.9, 150, 150), 0);
  EXPECT_EQ(runaways(3.9, 25, 95, {.limits = {.runaway_c = 80}}), 1);
  EXPECT_EQ(runaways(13, 25, 80, {.chemistry = Chemistry::kLeadAcid}), 1);
  EXPECT_EQ(runaways(13, 25, 80), 0);
}

TEST(Alarms, ChargingBelowFreezingFollowsTheChemistryAndTheUser) {
  const auto count = [](const Sample& sample, const Battery& battery = {}) {
    return Settled(sample, battery).count(AnomalyType::kChargingBelowFreezing);
  };
  EXPECT_EQ(count(measure(3.9, -500, -3)), 1);
  EXPECT_EQ(count(measure(3.9, 500, -3)), 0);
  EXPECT_EQ(count(measure(3.9, -500, 3)), 0);
  EXPECT_EQ(count(measure(3.9, -500, 3), {.limits = {.charge_low_c = 5}}), 1);
  EXPECT_EQ(count(measure(13.5, -500, -3), {.chemistry = Chemistry::kLeadAcid}), 0);
  Sample no_current_sensor = measure(3.9, {}, -3);
  EXPECT_EQ(count(no_current_sensor), 0);
  no_current_sensor.power_state = protocol::PowerState::kCharging;
  EXPECT_EQ(count(no_current_sensor), 1);
}

TEST(Alarms, PeaksOfLoadAndRegenerationMayBrieflyPassTheChemistrysLimits) {
  const auto alarms = [](double resting_v, double seconds, const Sample& peak) {
    Settled rig(measure(resting_v, 500), {.chemistry = Chemistry::kLipo, .rated_mah = 2000});
    rig.hold(seconds, peak);
    return rig.alarms();
  };
  EXPECT_EQ(alarms(3.6, 30, measure(2.8, 12'000)), "");
  EXPECT_EQ(alarms(3.6, 200, measure(2.8, 12'000)), "voltage_critical");
  EXPECT_EQ(alarms(4.15, 30, measure(4.35, -6000)), "");
  EXPECT_EQ(alarms(4.15, 200, measure(4.35, -6000)), "voltage_high");
}

TEST(Alarms, AnImpossibleCycleCountIsFlaggedAndOurOwnIsKept) {
  Rig rig;
  rig.cycle(1000);
  Sample sample = measure(4.18, 0);
  for (const uint32_t count : {12, 13, 65'513}) {
    EXPECT_EQ(rig.alarms(), "");
    sample.cycle_count = count;
    rig.hold(600, sample);
  }
  ASSERT_EQ(rig.alarms(), "cycle_count_invalid");
  EXPECT_EQ(rig.episodes[0].value, 65'513);
  EXPECT_EQ(rig.analyzer.totals().discharges, 1);
  EXPECT_EQ(rig.analyzer.remaining_life().current_cycles, 1);
}

TEST(Alarms, AllZeroReadingsAreASensorFaultAndNothingElse) {
  Rig rig({.rated_mah = 1000});
  rig.interval_s = 2;
  rig.hold(60, measure(4.18, 0, 25, 100));
  rig.sweep(3600, [](double x) {
    Sample zeros = measure(0, 0, 0, 0);
    zeros.charge_centi_mah = 0;
    return x > 0.5 && x < 0.505 ? zeros : measure(Rig::lithium_v(x), 1000, 25, 100 - 100 * x);
  });
  rig.hold(600, measure(3.3, 0, 25, 0));
  ASSERT_EQ(rig.alarms(), "sensor_fault");
  EXPECT_TRUE(rig.episodes[0].end);
  EXPECT_NEAR(rig.analyzer.health().capacity_mah.value(), 1000, 0.1);
}

TEST(Alarms, AnAbsurdCurrentIsASensorFaultAndNoCharge) {
  Settled rig(measure(3.9, 3000), {.rated_mah = 1000});
  rig.add(measure(3.9, 1e6));
  EXPECT_EQ(rig.alarms(), "sensor_fault");
  EXPECT_NEAR(rig.analyzer.totals().discharged_mah.value(), 99, 2);
}

}  // namespace
}  // namespace gaugeway::analytics
