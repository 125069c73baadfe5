// What the gauge promises to an estimator, a counter and a flash record.

#include <vector>

#include "gaugeway/gauge_parts.h"
#include "rig.hpp"

namespace gaugeway::test {
namespace {

struct EstimatorLog {
  std::vector<gw_start> starts;
  gw_sample last{};
  gw_estimate answer{4200, 150};
  bool accepts = true;
};

gw_estimate note_sample(void* state, const gw_sample* sample) {
  auto* log = static_cast<EstimatorLog*>(state);
  log->last = *sample;
  return log->answer;
}

const gw_estimator kLoggingEstimator{
    [](void* state, const gw_config*) { return static_cast<EstimatorLog*>(state)->accepts; },
    [](void* state, const gw_sample* sample, gw_start reason) {
      static_cast<EstimatorLog*>(state)->starts.push_back(reason);
      return note_sample(state, sample);
    },
    note_sample};

gw_config with_estimator(EstimatorLog* log) {
  return {.profile = &gw_profile_lipo,
          .capacity_mah = 1000,
          .series_cells = 2,
          .estimator = &kLoggingEstimator,
          .estimator_state = log};
}

TEST(Estimator, GetsUnfilteredSamplesAndDecidesWithNoSlewLimit) {
  EstimatorLog log;
  Rig rig(with_estimator(&log));
  rig.hold(at(-20, load(7640, 1000)), 5);
  log.answer = {9000, 75};
  rig.feed(load(5000, 6000 * kMilliamp), 500);
  EXPECT_EQ(log.last.interval_ms, 500U);
  EXPECT_EQ(log.last.cell_mv, 2500);
  EXPECT_EQ(log.last.previous_current_ua, 1000);
  EXPECT_EQ(log.last.current_ua, 6000 * kMilliamp);
  EXPECT_EQ(log.last.temperature_centi_c, -2000);
  EXPECT_EQ(log.last.capacity_uah, 1000000U);
  EXPECT_EQ(rig.soc(), 9000);
  EXPECT_EQ(rig.remaining(), 900000);
  EXPECT_EQ(rig.get(gw_gauge_uncertainty), 75);
  rig.hold(at(25, load(8400, 0)), 12);
  EXPECT_NE(log.last.flags & GW_EVENT_FULL, 0U);
  EXPECT_EQ(rig.soc(), 9000);
}

TEST(Estimator, LostSensorsDegradeModeByModeAndRestartIt) {
  EstimatorLog log;
  Rig rig(with_estimator(&log));
  const gw_reading both = load(7640, 100 * kMilliamp);
  rig.hold(both, 10);
  rig.hold(without(GW_HAS_VOLTAGE, both), 360);
  EXPECT_EQ(rig.mode(), GW_MODE_COULOMB);
  EXPECT_EQ(rig.get(gw_gauge_uncertainty), std::nullopt);
  rig.feed(both);
  EXPECT_EQ(log.last.soc_centi_pct, 4100);
  rig.hold(without(GW_HAS_CURRENT, both), 100);
  EXPECT_EQ(rig.mode(), GW_MODE_TABLE);
  rig.hold({}, 10);
  EXPECT_EQ(rig.mode(), GW_MODE_NONE);
  rig.hold(both, 10);
  EXPECT_EQ(rig.mode(), GW_MODE_MODEL);
  rig.feed(both, 3600000);
  EXPECT_EQ(log.starts,
            (std::vector{GW_START_BLANK, GW_START_COUNTED, GW_START_GAP, GW_START_GAP}));
}

TEST(Estimator, StartsFromAnImportedCount) {
  EstimatorLog log;
  Rig before(with_estimator(&log));
  before.feed(load(7640, 0));
  Rig after(before.config);
  const gw_saved saved = before.saved();
  ASSERT_EQ(gw_gauge_import(&after.gauge, &saved), GW_IMPORT_OK);
  after.feed(load(6000, 3000 * kMilliamp));
  EXPECT_EQ(log.starts.back(), GW_START_RESTORED);
  EXPECT_EQ(log.last.soc_centi_pct, 4200);
}

TEST(Estimator, ThatDeclinesOrHasNoStateRefusesTheConfiguration) {
  EstimatorLog log{.accepts = false};
  for (const gw_config& config : {with_estimator(&log), with_estimator(nullptr)}) {
    gw_gauge gauge;
    EXPECT_EQ(gw_gauge_init(&gauge, &config), GW_CONFIG_BAD_ESTIMATOR);
  }
}

struct CounterLog {
  bool full = false;
  std::vector<int64_t> counts_uah;
};

/// Takes 10 mA off the reading, and counts discharge twice.
const gw_counter kLoggingCounter{
    [](void*, const gw_config*) { return true; },
    [](void*, const gw_reading* reading, uint32_t) { return reading->current_ua - 10 * kMilliamp; },
    [](const void*, int32_t ua) { return ua > 0 ? 2 * ua : ua; },
    [](void* state, const gw_gauge*, uint32_t) { return static_cast<CounterLog*>(state)->full; },
    [](void* state, int64_t count_uah, uint32_t) {
      static_cast<CounterLog*>(state)->counts_uah.push_back(count_uah);
    }};

TEST(Counter, CorrectsTheCurrentDecidesFullAndSeesTheUnclampedCount) {
  CounterLog log;
  Rig rig({.profile = &gw_profile_lipo,
           .capacity_mah = 1000,
           .counter = &kLoggingCounter,
           .counter_state = &log});
  const auto declare_full = [&] {
    log.full = true;
    rig.draw(10, 5);
    log.full = false;
  };
  rig.hold(load(4200, 10 * kMilliamp), 60);
  EXPECT_EQ(rig.fulls, 0);
  declare_full();
  rig.draw(110, 3600);
  EXPECT_EQ(rig.get(gw_gauge_current), 100 * kMilliamp);
  EXPECT_EQ(rig.soc(), 8000);
  EXPECT_EQ(rig.get(gw_gauge_time_to_empty), 4 * 3600);
  rig.draw(-240, 3600);
  EXPECT_EQ(rig.remaining(), 1000000);
  declare_full();
  rig.draw(110, 3600);
  rig.feed(load(3800, 110 * kMilliamp), 3600000);
  declare_full();
  EXPECT_EQ(rig.fulls, 3);
  EXPECT_EQ(log.counts_uah, std::vector<int64_t>{1050000});
}

/// Has learned 900 mAh and completed a charge, and has given 300 mAh since.
gw_saved used_cell() {
  Rig rig(cell(gw_profile_lipo, 1000));
  rig.fill();
  rig.draw(400, 7200);
  rig.empty();
  rig.draw(-450, 7200);
  rig.fill();
  rig.draw(300, 3600);
  return rig.saved();
}

TEST(Saved, RebootKeepsTheCountTheCyclesAndALearningUnderWay) {
  const gw_saved saved = used_cell();
  Rig rig(cell(gw_profile_lipo, 1000));
  ASSERT_EQ(gw_gauge_import(&rig.gauge, &saved), GW_IMPORT_OK);
  rig.feed(load(3870, 0), 5000);
  EXPECT_EQ(rig.remaining(), 600000);
  EXPECT_EQ(rig.health(), 9000);
  EXPECT_EQ(gw_gauge_charge_cycles(&rig.gauge), 1U);
  EXPECT_EQ(gw_gauge_equivalent_centi_cycles(&rig.gauge), 110U);
  rig.draw(400, 3600);
  rig.empty();
  EXPECT_EQ(rig.health(), 8000);
}

TEST(Saved, CellDrainedWhileOffIsNoticedAndTeachesNothing) {
  const gw_saved saved = used_cell();
  Rig rig(cell(gw_profile_lipo, 1000));
  ASSERT_EQ(gw_gauge_import(&rig.gauge, &saved), GW_IMPORT_OK);
  rig.feed(load(3500, 0));
  EXPECT_EQ(rig.soc(), 1000);
  rig.draw(90, 3600);
  rig.empty();
  EXPECT_EQ(rig.health(), 9000);
}

TEST(Saved, RebootDoesNotRefillACoinCell) {
  Rig before(cell(gw_profile_cr2032, 220));
  before.hold(load(3000, 0), 10);
  before.hold(load(2990, 1000), 36000);
  const gw_saved saved = before.saved();
  Rig after(before.config);
  ASSERT_EQ(gw_gauge_import(&after.gauge, &saved), GW_IMPORT_OK);
  after.hold(load(3000, 0), 60);
  EXPECT_EQ(after.remaining(), 210000);
}

TEST(Saved, OtherBatteryNonsenseOrLateImportChangesNothing) {
  const gw_saved good = used_cell();
  Rig rig(cell(gw_profile_lipo, 1000));
  const auto import_with = [&](auto member, auto value) {
    gw_saved saved = good;
    saved.*member = value;
    return gw_gauge_import(&rig.gauge, &saved);
  };
  EXPECT_EQ(import_with(&gw_saved::rated_mah, 1001U), GW_IMPORT_OTHER_BATTERY);
  EXPECT_EQ(import_with(&gw_saved::series_cells, uint8_t{2}), GW_IMPORT_OTHER_BATTERY);
  EXPECT_EQ(import_with(&gw_saved::chemistry, GW_CHEMISTRY_LFP), GW_IMPORT_OTHER_BATTERY);
  EXPECT_EQ(import_with(&gw_saved::capacity_uah, 1200001U), GW_IMPORT_INVALID);
  EXPECT_EQ(import_with(&gw_saved::remaining_uah, 900001U), GW_IMPORT_INVALID);
  EXPECT_EQ(import_with(&gw_saved::cycle_remainder_uah, 10000U), GW_IMPORT_INVALID);
  EXPECT_EQ(import_with(&gw_saved::reference_centi_pct, uint16_t{10001}), GW_IMPORT_INVALID);
  EXPECT_EQ(import_with(&gw_saved::since_full_uah, INT64_MAX), GW_IMPORT_INVALID);
  EXPECT_EQ(import_with(&gw_saved::since_reference_uah, INT64_MIN), GW_IMPORT_INVALID);
  EXPECT_EQ(import_with(&gw_saved::marks, uint8_t{0xFF}), GW_IMPORT_INVALID);
  rig.feed(volts(3800));
  EXPECT_EQ(gw_gauge_import(&rig.gauge, &good), GW_IMPORT_WRONG_TIME);
  EXPECT_EQ(rig.health(), 10000);
}

}  // namespace
}  // namespace gaugeway::test
