#include <gaugeway/model.h>
#include <gaugeway/profiles.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <gaugeway/protocol/dynamics.hpp>
#include <random>

namespace gaugeway {
namespace {

/// A gauge on a cell that has the Panasonic profile's curve, but a simpler circuit of its own.
class Bench {
 public:
  explicit Bench(double charge, uint8_t cells = 1, uint32_t capacity_mah = 2997)
      : soc(charge), cells_(cells), capacity_ah_(capacity_mah / 1000.0) {
    config_.capacity_mah = capacity_mah;
    config_.series_cells = cells;
    reboot();
  }

  void reboot() { ASSERT_EQ(gw_gauge_init(&gauge, &config_), GW_CONFIG_OK); }

  /// `load_c` is switched off for 20 s of each minute.
  void run(double seconds, double load_c, uint32_t step_ms = 1000) {
    for (double ms = 0; ms < seconds * 1000; ms += step_ms) {
      const double load = std::fmod(ms, 60000) < 40000 ? load_c : 0;
      soc -= load * step_ms / 3.6e6;
      lag_v_ += (0.05 * load - lag_v_) * (1 - std::exp(step_ms / -60000.0));
      now_ms += step_ms;
      const gw_reading reading{
          .valid = sensors,
          .voltage_mv = static_cast<int32_t>(1000 * cells_ * (rest_v() - 0.09 * load - lag_v_)),
          .current_ua = static_cast<int32_t>(1e6 * capacity_ah_ * (load + offset_c)),
          .temperature_centi_c = 2500};
      gw_gauge_update(&gauge, now_ms, &reading);
    }
  }

  /// In points.
  double error() const {
    uint16_t centi = 0;
    EXPECT_TRUE(gw_gauge_soc(&gauge, &centi));
    return centi / 100.0 - 100 * soc;
  }

  double uncertainty() const {
    uint16_t centi = 0;
    EXPECT_TRUE(gw_gauge_uncertainty(&gauge, &centi));
    return centi / 100.0;
  }

  gw_gauge gauge{};
  double soc;
  double offset_c = 0;
  uint8_t sensors = GW_HAS_VOLTAGE | GW_HAS_CURRENT | GW_HAS_TEMPERATURE;
  uint32_t now_ms = UINT32_MAX - 100000;

 private:
  double rest_v() const {
    const gw_curve_point* low = config_.profile->curve + 1;
    while (low->soc_centi_pct > std::max(soc, 0.0) * 10000) ++low;
    const double share =
        (soc * 10000 - low->soc_centi_pct) / (low[-1].soc_centi_pct - low->soc_centi_pct);
    return std::lerp(low->mv, low[-1].mv, share) / 1000;
  }

  gw_model model_{};
  gw_config config_{.profile = &gw_profile_panasonic_18650pf,
                    .estimator = &gw_model_estimator,
                    .estimator_state = &model_};
  int cells_;
  double capacity_ah_;
  double lag_v_ = 0;
};

TEST(Model, AProfileWithoutACircuitIsRefused) {
  gw_model model;
  gw_gauge gauge;
  const gw_config config{.profile = &gw_profile_lipo,
                         .capacity_mah = 1000,
                         .estimator = &gw_model_estimator,
                         .estimator_state = &model};
  EXPECT_EQ(gw_gauge_init(&gauge, &config), GW_CONFIG_BAD_ESTIMATOR);
}

TEST(Model, ABootUnderLoadConvergesAndItsUncertaintyShrinks) {
  for (const double start : {0.9, 0.7, 0.5}) {
    Bench bench(start);
    bench.run(1, 1);
    EXPECT_GT(bench.uncertainty(), 5);
    bench.run(900, 0.7);
    EXPECT_EQ(gw_gauge_mode(&bench.gauge), GW_MODE_MODEL);
    EXPECT_NEAR(bench.error(), 0, 2.5) << start;
    EXPECT_LT(bench.uncertainty(), 3);
  }
}

TEST(Model, ASensorOffsetThatWouldCost48PointsIsCorrected) {
  for (const double offset_c : {0.01, -0.01}) {
    Bench bench(0.6);
    bench.offset_c = offset_c;
    bench.run(48 * 3600, 0, 10000);
    EXPECT_NEAR(bench.error(), 0, 2.5) << offset_c;
  }
}

TEST(Model, TheSampleRateBarelyMatters) {
  for (const uint32_t step_ms : {50, 1000, 2000, 20000}) {
    Bench bench(0.8);
    bench.run(3600, 0.5, step_ms);
    EXPECT_NEAR(bench.error(), 0, 2.5) << step_ms;
  }
}

TEST(Model, APackOfTheSameCellsGivesTheSameAnswer) {
  Bench cell(0.8);
  Bench pack(0.8, 14, 2997 * 100);
  cell.run(1800, 1);
  pack.run(1800, 1);
  EXPECT_NEAR(pack.error(), cell.error(), 0.2);
}

TEST(Model, ItFollowsACharge) {
  Bench bench(0.2);
  bench.run(600, 0);
  bench.run(5400, -0.5);
  EXPECT_NEAR(bench.error(), 0, 2);
}

TEST(Model, ALostSensorDegradesAndItsReturnRestoresTheModel) {
  const std::pair<uint8_t, gw_mode> losses[] = {{GW_HAS_VOLTAGE, GW_MODE_COULOMB},
                                                {GW_HAS_CURRENT, GW_MODE_TABLE},
                                                {GW_HAS_TEMPERATURE, GW_MODE_MODEL}};
  for (const auto& [lost, mode] : losses) {
    Bench bench(0.9);
    bench.run(600, 0.5);
    bench.sensors ^= lost;
    bench.run(1200, 0.5);
    EXPECT_EQ(gw_gauge_mode(&bench.gauge), mode);
    bench.sensors ^= lost;
    bench.run(1200, 0.5);
    EXPECT_EQ(gw_gauge_mode(&bench.gauge), GW_MODE_MODEL);
    EXPECT_NEAR(bench.error(), 0, 2.5) << int{lost};
  }
}

TEST(Model, AChargeDuringAGapIsFound) {
  Bench bench(0.4);
  bench.run(600, 0.5);
  bench.now_ms += 7200000;
  bench.soc = 0.85;
  bench.run(600, 0.5);
  EXPECT_NEAR(bench.error(), 0, 2.5);
}

TEST(Model, ASavedCountIsKeptUnlessTheVoltageContradictsIt) {
  for (const double charged_meanwhile : {0.0, 0.4}) {
    Bench bench(0.5);
    bench.run(600, 0.3);
    gw_saved saved;
    gw_gauge_export(&bench.gauge, &saved);
    bench.reboot();
    ASSERT_EQ(gw_gauge_import(&bench.gauge, &saved), GW_IMPORT_OK);
    bench.soc += charged_meanwhile;
    bench.run(1, 0.3);
    EXPECT_EQ(bench.uncertainty() < 5.1, charged_meanwhile == 0);
    bench.run(600, 0.3);
    EXPECT_NEAR(bench.error(), 0, 2.5);
  }
}

// The sanitizers are the other half of this test.
TEST(Model, AnyCircuitAndAnyReadingsGiveAStateOfChargeInRange) {
  std::mt19937 random(1);
  const auto number = [&](int64_t low, int64_t high) {
    const auto kind = random() % 8;
    if (kind < 2) return kind == 0 ? low : high;
    return std::uniform_int_distribution<int64_t>(low,
                                                  low + ((high - low) >> (kind - 2) * 3))(random);
  };
  int estimates = 0;
  for (int round = 0; round < 300; ++round) {
    gw_circuit circuit{};
    std::generate_n(reinterpret_cast<uint8_t*>(&circuit), sizeof circuit,
                    [&] { return round % 3 == 0 ? UINT8_MAX : number(0, UINT8_MAX); });
    const gw_curve_point cliff[] = {{UINT16_MAX, 10000}, {3000, 9999}, {3000, 9999}, {0, 9998}};
    gw_profile profile = gw_profile_a123_lfp;
    if (round % 4 != 0) profile.circuit = &circuit;
    if (round % 5 == 0) {
      profile.curve = cliff;
      profile.curve_points = std::size(cliff);
    }
    profile.curve_uv_per_c = static_cast<int16_t>(number(INT16_MIN, INT16_MAX));
    profile.full_mv = static_cast<uint16_t>(number(3600, 20000));
    gw_model model;
    const gw_config config{.profile = &profile,
                           .capacity_mah = static_cast<uint32_t>(number(1, GW_MAX_CAPACITY_MAH)),
                           .max_gap_s = static_cast<uint16_t>(number(0, UINT16_MAX)),
                           .max_current_ua = UINT32_MAX,
                           .estimator = &gw_model_estimator,
                           .estimator_state = &model};
    gw_gauge gauge;
    ASSERT_EQ(gw_gauge_init(&gauge, &config), GW_CONFIG_OK);
    uint32_t now_ms = 0;
    for (int step = 0; step < 200; ++step) {
      now_ms += static_cast<uint32_t>(number(0, step % 16 == 0 ? UINT32_MAX : 65535000));
      const gw_reading reading{
          .valid = static_cast<uint8_t>(step % 8 == 0 ? random() : 7),
          .voltage_mv = static_cast<int32_t>(number(700, profile.full_mv * 3 / 2)),
          .current_ua = static_cast<int32_t>(number(0, INT32_MAX - 1) * (number(0, 1) * 2 - 1)),
          .temperature_centi_c = static_cast<int32_t>(number(-10000, 30000))};
      gw_gauge_update(&gauge, now_ms, &reading);
      uint16_t centi = 0;
      if (!gw_gauge_uncertainty(&gauge, &centi)) continue;
      ++estimates;
      ASSERT_TRUE(centi > 0 && centi <= 5001) << centi;
      ASSERT_TRUE(gw_gauge_soc(&gauge, &centi) && centi <= 10000) << centi;
    }
  }
  EXPECT_GT(estimates, 40000);
}

TEST(Circuit, TheFixedPointHelpersMatchTheirFormulas) {
  using circuit::kOneC;
  using circuit::kWhole;
  EXPECT_EQ(circuit::share_of(1, 4), kWhole / 4);
  EXPECT_NEAR(circuit::share_of(1000000000, 3000000000), kWhole / 3.0, 1024);
  EXPECT_NEAR(circuit::settling(1000, 6000), kWhole * (1 - std::exp(-1 / 6.0)), kWhole / 1e3);
  EXPECT_EQ(circuit::bend(kOneC / 8), kOneC / 8);
  EXPECT_EQ(circuit::bend(-3 * kOneC / 4), -kOneC / 2);
}

}  // namespace
}  // namespace gaugeway
