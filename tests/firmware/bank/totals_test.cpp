#include <gtest/gtest.h>

#include "house_bank.hpp"

namespace gaugeway::test {
namespace {

constexpr gw_engine_reading turning(uint16_t rpm, int32_t ua, int16_t centi_c = 2000) {
  return {GW_ENGINE_HAS_RPM | GW_ENGINE_HAS_CURRENT | GW_ENGINE_HAS_TEMPERATURE, rpm, centi_c, ua};
}

TEST(Energy, StepsFarUnderAMicrowattHourAddUpExactly) {
  HouseBank house;
  house.run(12'000, 0.000'05, 3600, 100);
  house.run(14'000, -0.000'05, 3600, 100);
  EXPECT_EQ(house.totals().discharged_uwh, 600U);
  EXPECT_EQ(house.totals().charged_uwh, 700U);
}

TEST(Energy, GapsAndFailedReadingsAddNothing) {
  HouseBank house;
  house.run(12'000, 10, 3600, 3'600'000);
  house.update(10'000, {.valid = GW_HAS_CURRENT, .voltage_mv = 12'000, .current_ua = 10'000'000});
  house.update(10'000, {.valid = GW_HAS_VOLTAGE, .voltage_mv = 12'000, .current_ua = 10'000'000});
  EXPECT_EQ(house.totals().discharged_uwh, 0U);
}

TEST(Totals, TenYearsAtTheExtremesAreExact) {
  HouseBank house({}, {.profile = &gw_profile_lfp,
                       .capacity_mah = 2'000'000,
                       .series_cells = 255,
                       .max_gap_s = UINT16_MAX});
  house.engine = turning(6000, 2'147'000'000);
  constexpr uint64_t kHours = 3653 * 24;
  house.run(900'000, -2147, kHours * 3600, 65'535'000);
  const gw_bank_totals totals = house.totals();
  EXPECT_EQ(totals.charged_uwh, kHours * 900 * 2'147'000'000);
  EXPECT_EQ(totals.alternator_uwh, totals.charged_uwh);
  EXPECT_EQ(totals.engine_ms, kHours * 3'600'000);
  EXPECT_EQ(totals.engine_revolutions, kHours * 360'000);
  EXPECT_EQ(gw_bank_fuel_ul(&house.bank), totals.alternator_uwh / 1500);
}

TEST(Fuel, FifteenHundredWattHoursTakeALitre) {
  HouseBank house;
  house.engine = turning(1500, 120'000'000);
  house.run(12'500, -100, 3600);
  EXPECT_EQ(house.totals().alternator_uwh, 1'500'000'000U);
  EXPECT_EQ(gw_bank_fuel_ul(&house.bank), 1'000'000U);
}

TEST(RunTime, CountsOnlyWithinItsThresholds) {
  HouseBank house;
  for (const auto& engine : {turning(99, 1'000'000), turning(100, 1'000'001), turning(6000, 0),
                             turning(6001, -5'000'000)}) {
    house.engine = engine;
    house.run(13'000, 0, 60, 70);
  }
  house.engine = turning(1000, 9'000'000);
  house.run(13'000, 0, 0);
  house.engine.reset();
  house.run(13'000, 0, 60);
  EXPECT_EQ(house.totals().engine_ms, 120'000U);
  EXPECT_EQ(house.totals().engine_revolutions, 6100U);
  EXPECT_EQ(house.totals().alternator_ms, 60'000U);
}

/// An alternator that gives 50 A and takes 2 s to obey, behind a sensor with an offset.
class Zeroing : public testing::Test {
 protected:
  /// Returns the seconds of minimum field.
  int run(int seconds, int32_t offset_ua, uint16_t rpm = 1500, int16_t centi_c = 2000) {
    int asked = 0;
    for (int i = 0; i < seconds; ++i) {
      off_s_ = gw_bank_wants_minimum_field(&house_.bank) ? off_s_ + 1 : 0;
      asked += off_s_ != 0;
      const int32_t noise_ua = off_s_ % 2 == 0 ? 30'000 : -30'000;
      house_.engine = turning(rpm, offset_ua + (off_s_ > 2 ? noise_ua : 50'000'000), centi_c);
      house_.update(1000, {.valid = GW_HAS_VOLTAGE, .voltage_mv = 13'000});
    }
    return asked;
  }
  [[nodiscard]] int32_t offset_ua() const { return gw_bank_alternator_offset_ua(&house_.bank); }

  HouseBank house_{{.zero_alternator = true}};
  int off_s_ = 0;
};

TEST_F(Zeroing, AveragesEightOfTenSecondsEveryHour) {
  EXPECT_EQ(run(100, 1'500'000, 200), 0);
  EXPECT_EQ(run(11, 1'500'000, 201), 10);
  EXPECT_EQ(offset_ua(), 1'500'000);
  run(1, 1'500'000);
  const uint64_t before_uwh = house_.totals().alternator_uwh;
  EXPECT_EQ(run(3599, 1'500'000), 0);
  EXPECT_NEAR(static_cast<double>(house_.totals().alternator_uwh - before_uwh), 650e6 * 3599 / 3600,
              1);
  EXPECT_EQ(run(20, -700'000), 10);
  EXPECT_EQ(offset_ua(), -700'000);
}

TEST_F(Zeroing, RepeatsAfterElevenDegreesButNotAtOnce) {
  run(100, 0);
  EXPECT_EQ(run(100, 400'000, 1500, 3099), 0);
  EXPECT_EQ(run(20, 400'000, 1500, 3100), 10);
  EXPECT_EQ(offset_ua(), 400'000);
  EXPECT_EQ(run(45, 0, 1500, 2000), 0);
  EXPECT_EQ(run(45, 0, 1500, 2000), 10);
}

TEST_F(Zeroing, StoppedEngineOrImplausibleOffsetChangesNothing) {
  run(6, 1'000'000);
  EXPECT_EQ(run(200, 1'000'000, 0), 1);
  EXPECT_EQ(run(200, 40'000'000), 10);
  EXPECT_EQ(offset_ua(), 0);
}

TEST(ZeroingByDefault, NeverAsks) {
  HouseBank house;
  house.engine = turning(1500, 1'000'000);
  house.run(13'000, 0, 5, 1000);
  EXPECT_FALSE(gw_bank_wants_minimum_field(&house.bank));
}

}  // namespace
}  // namespace gaugeway::test
