#include <gtest/gtest.h>

#include <algorithm>
#include <set>
#include <string>

#include "../drivers/extremes.hpp"
#include "house_bank.hpp"

namespace gaugeway::test {
namespace {

gw_config rated(uint32_t ah) {
  gw_config config = HouseBank::kLeadAcid;
  config.capacity_mah = ah * 1000;
  return config;
}

uint32_t target_mv(const HouseBank& house) {
  uint32_t mv = 0;
  return gw_bank_target(&house.bank, &mv) ? mv : 0;
}

TEST(BankConfig, OutOfRangeIsRefusedWithItsReason) {
  const std::pair<gw_bank_config, gw_bank_error> cases[] = {
      {{.peukert_milli = 1000, .charge_efficiency_pct = 80, .tail_current_pct = 1}, GW_BANK_OK},
      {{.peukert_milli = 1300, .charge_efficiency_pct = 100, .tail_current_pct = 10}, GW_BANK_OK},
      {{.full_hold_s = 60}, GW_BANK_OK},
      {{.full_hold_s = 3600}, GW_BANK_OK},
      {{.peukert_milli = 999}, GW_BANK_BAD_PEUKERT},
      {{.peukert_milli = 1301}, GW_BANK_BAD_PEUKERT},
      {{.charge_efficiency_pct = 79}, GW_BANK_BAD_EFFICIENCY},
      {{.charge_efficiency_pct = 101}, GW_BANK_BAD_EFFICIENCY},
      {{.tail_current_pct = 11}, GW_BANK_BAD_TAIL_CURRENT},
      {{.full_hold_s = 59}, GW_BANK_BAD_FULL_HOLD},
      {{.full_hold_s = 3601}, GW_BANK_BAD_FULL_HOLD},
      {{.float_mv = 14'000}, GW_BANK_BAD_STAGES},
      {{.bulk_mv = 27'800}, GW_BANK_BAD_STAGES},
      {{.alternator_efficiency_pct = 4}, GW_BANK_BAD_FUEL},
      {{.fuel_j_per_ml = 9999}, GW_BANK_BAD_FUEL},
      {{.engine_efficiency_pct = 101}, GW_BANK_BAD_FUEL}};
  for (const auto& [settings, error] : cases) {
    const HouseBank house(settings);
    EXPECT_EQ(house.error, error);
    EXPECT_EQ(house.gauge_error, error == GW_BANK_OK ? GW_CONFIG_OK : GW_CONFIG_BAD_COUNTER);
  }
  EXPECT_EQ(HouseBank().config.capacity_mah, 300'000U);
  EXPECT_EQ(HouseBank({}, rated(50)).error, GW_BANK_OK);
  EXPECT_EQ(HouseBank({}, rated(49)).error, GW_BANK_BAD_CAPACITY);
  EXPECT_EQ(HouseBank({}, rated(2001)).error, GW_BANK_BAD_CAPACITY);
  EXPECT_EQ(HouseBank({}, {.profile = &gw_profile_cr2032}).error, GW_BANK_BAD_CHEMISTRY);
  EXPECT_EQ(HouseBank({}, {.profile = &gw_profile_lipo}).error, GW_BANK_BAD_STAGES);
  EXPECT_EQ(HouseBank({.bulk_mv = 4200, .float_mv = 4000}, {.profile = &gw_profile_lipo}).error,
            GW_BANK_OK);
  std::set<std::string> texts;
  for (int error = 0; error <= GW_BANK_BAD_FUEL; ++error) {
    EXPECT_TRUE(texts.insert(gw_bank_error_text(static_cast<gw_bank_error>(error))).second);
  }
}

TEST(PublishedMistake, HeavyLoadDrainsFasterNotSlower) {
  HouseBank house({.peukert_milli = 1120});
  house.top_up();
  house.run(12'400, 60, 3600);
  EXPECT_NEAR((300 - house.remaining_ah()) / 60, 1.181, 0.0005);
}

TEST(PublishedMistake, TailCurrentOf300AhIsSixAmperes) {
  HouseBank house;
  house.run(13'800, -6.0, 5000);
  EXPECT_EQ(house.fulls, 0);
  house.run(13'800, -5.99, 1000);
  EXPECT_EQ(house.fulls, 1);
}

TEST(PublishedMistake, ChargedLevelAboveTheTargetIsRefused) {
  EXPECT_EQ(HouseBank({.charged_mv = 14'500}).error, GW_BANK_BAD_CHARGED_LEVEL);
  EXPECT_EQ(HouseBank({.charged_mv = 13'900}).error, GW_BANK_BAD_CHARGED_LEVEL);
  EXPECT_EQ(HouseBank({.charged_mv = 14'500, .bulk_mv = 14'700}).error, GW_BANK_OK);
}

TEST(PublishedMistake, ChargedLevelThatTheTargetLeavesTooSoonIsRefused) {
  EXPECT_EQ(HouseBank({.charged_mv = 13'400, .bulk_hold_s = 1000}).error,
            GW_BANK_BAD_CHARGED_LEVEL);
  EXPECT_EQ(HouseBank({.charged_mv = 13'400, .bulk_hold_s = 1001}).error, GW_BANK_OK);
  EXPECT_EQ(HouseBank({.charged_mv = 13'399, .bulk_hold_s = 1}).error, GW_BANK_OK);
}

TEST(Bank, LargestCountsDownExactly) {
  HouseBank house({}, rated(2000));
  house.top_up();
  for (int hour = 1; hour < 20; ++hour) {
    house.run(12'400, 100, 3600, 600'000);
    uint16_t soc = 0;
    ASSERT_TRUE(gw_gauge_soc(&house.gauge, &soc));
    EXPECT_EQ(soc, 10'000 - hour * 500);
  }
}

constexpr gw_bank_config kLearning{
    .peukert_milli = 1000, .charge_efficiency_pct = 100, .full_hold_s = 60, .learn_gain = true};

/// From full to full, with these readings. Returns the gain.
uint32_t cycle(HouseBank& house, double out_ah, double in_ah, int seconds = 7200) {
  if (house.fulls == 0) house.top_up();
  house.run(12'400, out_ah * 3600 / seconds, seconds, 600'000);
  house.run(13'000, -in_ah * 3600 / seconds, seconds, 600'000);
  house.run(13'800, 0, 60);
  return gw_bank_gain_ppm(&house.bank);
}

TEST(PublishedMistake, GainSeesTheErrorBeforeTheCountIsResetOrClamped) {
  HouseBank short_of_full(kLearning);
  EXPECT_EQ(cycle(short_of_full, 150, 144), 1'020'000U);
  HouseBank past_full(kLearning);
  EXPECT_EQ(cycle(past_full, 150, 156), 980'000U);
}

TEST(Gain, SettlesOnTheShuntsError) {
  HouseBank house(kLearning);
  for (int i = 0; i < 20; ++i) cycle(house, 150, 150 / 1.08);
  EXPECT_NEAR(gw_bank_gain_ppm(&house.bank), 1'080'000, 100);
}

TEST(Gain, KeepsToItsLimits) {
  HouseBank house(kLearning);
  EXPECT_EQ(cycle(house, 150, 89), 1'000'000U) << "an error above 20%";
  EXPECT_EQ(cycle(house, 150, 100), 1'050'000U) << "5% a step";
  EXPECT_EQ(cycle(house, 50, 40, 600), 1'050'000U) << "at most hourly";
  for (int i = 0; i < 6; ++i) cycle(house, 150, 100);
  EXPECT_EQ(gw_bank_gain_ppm(&house.bank), 1'200'000U);
  for (int i = 0; i < 20; ++i) cycle(house, 60, 95);
  EXPECT_EQ(gw_bank_gain_ppm(&house.bank), 800'000U);
  HouseBank by_default({.full_hold_s = 60});
  EXPECT_EQ(cycle(by_default, 150, 144), 1'000'000U);
}

TEST(Peukert, MatchesTheFormulaWithinItsLimits) {
  for (const int milli : {0, 1000, 1120, 1300}) {
    for (const double amps : {0.1, 3.0, 3.01, 15.0, 47.0, 150.0, 400.0, 1000.0}) {
      HouseBank house({.peukert_milli = static_cast<uint16_t>(milli)});
      house.top_up();
      house.run(12'400, amps, 360);
      const double exponent = milli == 0 ? 0.05 : milli / 1000.0 - 1;
      const double factor = amps <= 3 ? 1 : std::clamp(std::pow(amps / 15, exponent), 0.5, 2.0);
      EXPECT_NEAR((300 - house.remaining_ah()) * 10 / amps, factor, 1e-5) << milli << " " << amps;
    }
  }
}

TEST(ChargeEfficiency, CountsNinetyNinePercentByDefault) {
  HouseBank house;
  house.top_up();
  house.run(12'400, 15, 36'000);
  house.run(13'000, -100, 3600);
  EXPECT_DOUBLE_EQ(house.remaining_ah(), 150 + 99);
}

TEST(FullDetection, NeedsBothConditionsUnbrokenAndFiresOnce) {
  HouseBank house;
  house.run(13'200, -1, 5000);
  house.run(13'800, -1, 990);
  house.run(13'800, -7, 10);
  house.run(13'800, -1, 990);
  house.update(10'000, {.valid = GW_HAS_VOLTAGE, .voltage_mv = 13'800});
  house.run(13'800, -1, 990);
  house.run(13'800, -1, 700, 700'000);
  house.run(13'800, -1, 990);
  EXPECT_EQ(house.fulls, 0);
  house.run(13'800, -1, 10);
  EXPECT_EQ(house.fulls, 1);
  for (int i = 0; i < 5; ++i) {
    house.run(13'250, 10, 10);
    house.run(13'400, -1, 5000);
  }
  EXPECT_EQ(house.fulls, 1);
}

TEST(FullDetection, LfpAtRestIsNotFull) {
  HouseBank house({}, {.profile = &gw_profile_lfp, .series_cells = 4});
  house.run(13'330, 0, 50'000);
  EXPECT_EQ(house.fulls, 0);
}

TEST(ChargeStage, FloatsAfterASecondAndReturnsOnTimeOrSag) {
  HouseBank house;
  EXPECT_EQ(target_mv(house), 0U);
  house.run(13'850, -50, 100);
  house.run(13'900, -50, 0);
  EXPECT_EQ(target_mv(house), 13'900U);
  house.run(13'900, -50, 1);
  EXPECT_EQ(target_mv(house), 13'400U);
  house.run(13'400, -1, 12 * 3600 - 1);
  EXPECT_EQ(gw_bank_stage(&house.bank), GW_STAGE_FLOAT);
  house.run(13'400, -1, 1);
  EXPECT_EQ(gw_bank_stage(&house.bank), GW_STAGE_BULK);
  house.run(13'900, -50, 1);
  house.run(12'901, 20, 100);
  EXPECT_EQ(gw_bank_stage(&house.bank), GW_STAGE_FLOAT);
  house.run(12'900, 20, 0);
  EXPECT_EQ(gw_bank_stage(&house.bank), GW_STAGE_BULK);
  house.update(1000, {});
  EXPECT_EQ(target_mv(house), 0U);
}

TEST(ChargeStage, ChargerThatFollowsTheTargetReachesFullOnAnyBank) {
  for (const gw_profile* profile : {&gw_profile_lead_flooded, &gw_profile_lfp}) {
    for (const int cells : {1, 3, 4, 6, 16, 24, 255}) {
      HouseBank house({}, {.profile = profile, .series_cells = static_cast<uint8_t>(cells)});
      const double blocks = cells / (profile == &gw_profile_lfp ? 4.0 : 6.0);
      house.run(static_cast<int32_t>(12'500 * blocks), -50, 10);
      EXPECT_NEAR(target_mv(house), 13'900 * blocks, 0.5);
      for (int i = 0; i < 250; ++i) house.run(static_cast<int32_t>(target_mv(house)), -3, 10);
      EXPECT_NEAR(target_mv(house), 13'400 * blocks, 0.5);
      EXPECT_EQ(house.fulls, 1) << cells;
    }
  }
}

TEST(Bank, AnySettingsAndReadingsKeepItWithinItsRanges) {
  Extremes random;
  int accepted = 0;
  for (int i = 0; i < 1500; ++i) {
    gw_bank_config s{.peukert_milli = 1300, .learn_gain = true, .zero_alternator = true};
    const auto spoil = [&](auto&... settings) {
      ((random.below(12) == 0 ? random.fill(settings) : void()), ...);
    };
    gw_config config = rated(50 + random.below(1951));
    random.fill(config.series_cells, config.max_gap_s);
    spoil(s.peukert_milli, s.charge_efficiency_pct, s.tail_current_pct, s.charged_mv, s.full_hold_s,
          s.bulk_mv, s.float_mv, s.bulk_hold_s, s.float_minutes, s.rebulk_mv, s.fuel_j_per_ml,
          s.max_alternator_offset_ma, s.engine_efficiency_pct, config.full_mv, config.capacity_mah);
    HouseBank house(s, config);
    accepted += house.gauge_error == GW_CONFIG_OK;
    for (int step = 0; step < 100; ++step) {
      const gw_bank_totals before = house.totals();
      const uint64_t fuel_before = gw_bank_fuel_ul(&house.bank);
      gw_reading reading{.voltage_mv =
                             static_cast<int32_t>(random.below(3400)) * config.series_cells};
      random.fill(reading.valid, reading.current_ua, reading.temperature_centi_c);
      spoil(reading.voltage_mv);
      auto& e = house.engine.emplace();
      random.fill(e.valid, e.rpm, e.temperature_centi_c, e.alternator_ua);
      house.update(random.any<uint32_t>(), reading);
      ASSERT_GE(house.totals().charged_uwh, before.charged_uwh);
      ASSERT_GE(gw_bank_fuel_ul(&house.bank), fuel_before);
      ASSERT_LE(target_mv(house), 2600U * std::max<uint8_t>(config.series_cells, 1));
      ASSERT_NEAR(gw_bank_gain_ppm(&house.bank), 1e6, 2e5);
    }
  }
  EXPECT_GT(accepted, 300);
}

}  // namespace
}  // namespace gaugeway::test
