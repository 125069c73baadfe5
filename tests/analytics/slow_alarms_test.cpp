// The alarms that take minutes, days or cycles to show.

#include <gtest/gtest.h>

#include <random>

#include "alarms.hpp"
#include "analytics/rig.hpp"

namespace gaugeway::analytics {
namespace {

constexpr double kDay = 86400;
const Battery kCell{.chemistry = Chemistry::kNmc, .rated_mah = 1000};

Battery limited(const Limits& limits) {
  Battery battery = kCell;
  battery.limits = limits;
  return battery;
}

TEST(SelfDischarge, OnlyALossThatNeitherRelaxationNorTheDrainExplainsIsOneEpisode) {
  const auto alarms = [](double mv_per_day, std::optional<double> ma, const Limits& limits = {}) {
    Rig rig(limited(limits));
    rig.interval_s = 600;
    rig.sweep(8 * kDay, [&](double x) {
      return measure(4.0 + 0.1 * std::exp(-x * 64) - 8 * x * mv_per_day / 1000, ma);
    });
    return rig.alarms();
  };
  EXPECT_EQ(alarms(25, 0), "self_discharge");
  EXPECT_EQ(alarms(2, 0), "");
  EXPECT_EQ(alarms(25, 1.2), "");
  EXPECT_EQ(alarms(25, {}), "");
  EXPECT_EQ(alarms(25, 0, {.self_discharge_pct_per_day = 5}), "");
}

TEST(SelfDischarge, ARiseAboveTheBatterysOwnPastCountsSoonerAndEndsWithTheLeak) {
  Rig rig(kCell);
  rig.interval_s = 600;
  rig.hold(4 * kDay, measure(4.0, 0));
  rig.sweep(4 * kDay, [](double x) { return measure(4.0 - 0.05 * x, 0); });
  rig.hold(4 * kDay, measure(3.95, 0));
  ASSERT_EQ(rig.alarms(), "self_discharge");
  EXPECT_NEAR(rig.episodes[0].value.value(), 1.5, 0.1);
  EXPECT_TRUE(rig.episodes[0].end);
}

TEST(CapacityLoss, AStepThatLastsCountsButNotADipOrSteadyFade) {
  const auto alarms = [](const std::vector<double>& capacities, const Limits& limits = {}) {
    Rig rig(limited(limits));
    rig.interval_s = 60;
    for (const double mah : capacities) rig.cycle(mah);
    return rig.alarms();
  };
  const std::vector<double> step = {1000, 1000, 1000, 1000, 850, 850, 850, 850, 850, 850};
  EXPECT_EQ(alarms(step), "capacity_loss");
  EXPECT_EQ(alarms(step, {.capacity_loss_pct = 20}), "");
  EXPECT_EQ(alarms({1000, 1000, 1000, 1000, 700, 700, 1000, 1000}), "");
  EXPECT_EQ(alarms({1000, 985, 970, 955, 940, 925, 910, 895, 880, 865}), "");
}

TEST(CapacityLoss, ATableOfCyclesShowsItToo) {
  Analyzer analyzer(kCell);
  std::vector<Anomaly> events;
  for (int64_t i = 1; i <= 40; ++i) {
    analyzer.add_capacity({0, i * 3'600'000}, i, i < 20 ? 1000 : 800, &events);
  }
  ASSERT_EQ(events.size(), 2U);
  EXPECT_EQ(events[1].type, AnomalyType::kCapacityLoss);
  EXPECT_EQ(events[1].value, 20);
  EXPECT_TRUE(events[1].end);
}

TEST(CapacityLoss, ColdOrAHeavierLoadExplainsIt) {
  const auto is_lost = [](double celsius, int64_t minutes) {
    CapacityWatch watch;
    std::optional<Verdict> verdict;
    for (int i = 0; i < 7; ++i) {
      const Cycle cycle{.end = {0, 60'000 * (i < 4 ? 60 : minutes)},
                        .charge_mah = i < 4 ? 1000 : 800,
                        .temperature_mean_c = i < 4 ? 25 : celsius,
                        .complete = true};
      verdict = watch.add(cycle, {{}, {}, {}, {}});
    }
    return verdict.value().bad;
  };
  EXPECT_TRUE(is_lost(25, 48));
  EXPECT_FALSE(is_lost(5, 48));
  EXPECT_FALSE(is_lost(25, 20));
}

TEST(CapacityLoss, PartialDischargesShowItAloneAndDoNotHideItAmongCompleteOnes) {
  for (const bool some_complete : {false, true}) {
    CapacityWatch watch;
    int bad = 0;
    for (int i = 0; i < 20; ++i) {
      const double pct = i < 10 ? 100 : 80;
      const Health health{.basis = Basis::kPartialDischarge, .soh_pct = pct};
      const Cycle cycle{
          .end = {0, 3'600'000}, .charge_mah = pct, .complete = some_complete && i % 2 == 0};
      bad += watch.add(cycle, {{}, {}, {}, {}, &health}).value_or(Verdict{}).bad ? 1 : 0;
    }
    EXPECT_EQ(bad, 3) << some_complete;
  }
}

TEST(ResistanceRise, ItIsOneEpisodeOnceItHasLastedADay) {
  const auto alarms = [](double later_ohms, const Limits& limits = {}) {
    Rig rig(limited(limits));
    rig.interval_s = 10;
    for (int i = 0; i < 500; ++i) {
      const double ohms = i < 150 ? 0.1 : later_ohms;
      for (const double ma : {0, 500, 0, -500}) rig.hold(120, measure(3.8 - ohms * ma / 1000, ma));
    }
    return rig.alarms();
  };
  EXPECT_EQ(alarms(0.18), "resistance_rise");
  EXPECT_EQ(alarms(0.13), "");
  EXPECT_EQ(alarms(0.18, {.resistance_rise_pct = 100}), "");
}

TEST(Sensors, AFrozenVoltageOrCurrentIsStuckOnlyWhenTheChargeDrawnRulesItOut) {
  const auto after = [](double hours, double ma, double mv_per_hour) {
    Rig rig(kCell);
    rig.sweep(900, [](double x) { return measure(4.1 - 0.1 * x, 400 + 100 * x); });
    rig.sweep(3600 * hours,
              [=](double x) { return measure(4 - x * hours * mv_per_hour / 1000, ma); });
    return rig.count(AnomalyType::kSensorStuck) == 1 ? rig.episodes.back().sensors : 0;
  };
  EXPECT_EQ(after(1, 500, 0), protocol::kVoltageFailed);
  EXPECT_EQ(after(7, 500, 20), protocol::kCurrentFailed);
  EXPECT_EQ(after(1.5, 500, 300), 0U);
  EXPECT_EQ(after(24, 0, 0), 0U);
}

TEST(Sensors, AFrozenTemperatureIsStuckOnlyIfItUsedToBeNoisy) {
  std::mt19937 random(1);
  std::normal_distribution noise(0.0, 0.3);
  for (const double resolution : {0.01, 1.0}) {
    Rig rig;
    rig.sweep(kDay / 2, [&](double) {
      return measure(3.9, 0, std::round((20.4 + noise(random)) / resolution) * resolution);
    });
    rig.hold(kDay / 2, measure(3.9, 0, 20));
    EXPECT_EQ(rig.alarms(), resolution < 1 ? "sensor_stuck" : "");
  }
}

TEST(Sensors, AFailureFlagCountsWhenItLastsAndTheSensorOnceWorked) {
  Sample failed = measure(3.9, 0);
  failed.temperature_centi_c.reset();
  failed.status_flags = protocol::kTemperatureFailed;
  Rig rig;
  rig.hold(3600, failed);
  rig.hold(600, measure(3.9, 0));
  rig.hold(300, failed);
  rig.hold(600, measure(3.9, 0));
  EXPECT_EQ(rig.alarms(), "");
  rig.hold(3600, failed);
  rig.hold(600, measure(3.9, 0));
  ASSERT_EQ(rig.alarms(), "sensor_failed");
  EXPECT_EQ(rig.episodes[0].sensors, protocol::kTemperatureFailed);
  EXPECT_EQ(rig.anomaly_events, 2);
}

TEST(Reboots, ManyInAnHourAreOneLoopThatEndsWhenTheyDo) {
  const auto events = [](double every_s, const Limits& limits = {}) {
    Rig rig(limited(limits));
    Sample restarted = measure(3.9, 0);
    restarted.rebooted = true;
    for (int i = 0; i < 40; ++i) {
      rig.hold(every_s, measure(3.9, 0));
      rig.add(restarted);
    }
    rig.hold(3600, measure(3.9, 0));
    EXPECT_EQ(rig.count(AnomalyType::kRebootLoop), std::ssize(rig.episodes));
    return rig.anomaly_events;
  };
  EXPECT_EQ(events(60), 2);
  EXPECT_EQ(events(1800), 0);
  EXPECT_EQ(events(60, {.reboots_per_hour = 0}), 0);
}

}  // namespace
}  // namespace gaugeway::analytics
