#include <gtest/gtest.h>

#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "extremes.hpp"
#include "gaugeway/drivers/temperature.h"

namespace gaugeway::test {
namespace {

/// Gives its values in turn, and fails if it has none.
struct Channel {
  static bool read(void* context, int32_t* value) {
    auto& self = *static_cast<Channel*>(context);
    if (self.values.empty()) return false;
    *value = self.values[self.reads++ % self.values.size()];
    return true;
  }
  gw_adc adc(uint16_t full_scale_mv, uint8_t bits = 12) {
    return {read, this, full_scale_mv, bits};
  }

  std::vector<int32_t> values;
  size_t reads = 0;
};

int32_t millivolts(const gw_voltage& voltage) {
  int32_t mv = 0;
  EXPECT_EQ(gw_voltage_read(&voltage, &mv), GW_SENSOR_OK);
  return mv;
}

gw_voltage stm32_rail(Channel& channel) {
  return {.adc = channel.adc(0),
          .source = GW_VOLTAGE_REFERENCE,
          .reference_code = 1655,
          .reference_mv = 3000};
}

TEST(Voltage, SupplyRailAveragesItsSamples) {
  Channel channel{{3403, 3423}};
  gw_voltage rail{.adc = channel.adc(3600), .source = GW_VOLTAGE_SUPPLY};
  rail.adc.samples = 8;
  EXPECT_EQ(millivolts(rail), 3000);
  EXPECT_EQ(channel.reads, 8U);
}

TEST(Voltage, InternalReferenceGivesTheRailAtAnyResolution) {
  Channel channel{{1505}};
  gw_voltage rail = stm32_rail(channel);
  EXPECT_EQ(millivolts(rail), 3299);
  channel.values = {1505 * 16};
  rail.adc.bits = 16;
  EXPECT_EQ(millivolts(rail), 3299);
  int32_t mv = 0;
  channel.values = {0};
  EXPECT_EQ(gw_voltage_read(&rail, &mv), GW_SENSOR_OUT_OF_RANGE);
  rail.reference_code = 0xFFFF;
  EXPECT_EQ(gw_voltage_read(&rail, &mv), GW_SENSOR_BAD_CONFIG);
}

TEST(Voltage, GainCorrectsADividerThatReadsNinePercentLow) {
  Channel channel{{1911}};
  gw_voltage divider{.adc = channel.adc(2500, 0),
                     .source = GW_VOLTAGE_DIVIDER,
                     .total_ohm = 20'000,
                     .lower_ohm = 10'000};
  EXPECT_EQ(millivolts(divider), 3822);
  divider.gain_ppm = 1'098'901;
  EXPECT_EQ(millivolts(divider), 4200);
  divider.offset_mv = -15;
  EXPECT_EQ(millivolts(divider), 4185);
}

TEST(Voltage, ClippedOrFailedConversionIsNoReading) {
  Channel channel{{4000, 4095}};
  gw_voltage rail{.adc = channel.adc(3600)};
  rail.adc.samples = 2;
  int32_t mv = -1;
  EXPECT_EQ(gw_voltage_read(&rail, &mv), GW_SENSOR_OUT_OF_RANGE);
  channel.values.clear();
  EXPECT_EQ(gw_voltage_read(&rail, &mv), GW_SENSOR_READ_FAILED);
  EXPECT_EQ(mv, -1);
}

TEST(DieSensor, QuarterDegreesAreScaledAndOffset) {
  Channel channel{{-41}};
  const gw_die_sensor die{Channel::read, &channel, {0, 4}, {0, 100}, -150};
  int32_t centi_c = 0;
  ASSERT_EQ(gw_die_sensor_read(&die, &centi_c), GW_SENSOR_OK);
  EXPECT_EQ(centi_c, -1175);
  channel.values = {1000};
  EXPECT_EQ(gw_die_sensor_read(&die, &centi_c), GW_SENSOR_OUT_OF_RANGE);
}

TEST(DieSensor, FactoryPointsFollowTheRail) {
  Channel reference{{1986}};  // 2.5 V
  const gw_voltage rail = stm32_rail(reference);
  Channel channel{{1410}};  // 1,175 at 3 V
  const gw_die_sensor die{Channel::read, &channel, {1040, 1310}, {3000, 11000}, 0, 3000, &rail};
  int32_t centi_c = 0;
  ASSERT_EQ(gw_die_sensor_read(&die, &centi_c), GW_SENSOR_OK);
  EXPECT_EQ(centi_c, 7000);
}

void expect_beta_equation(Channel& channel, const gw_ntc& ntc) {
  for (int code = 1; code < 4095; ++code) {
    const double share = code / 4096.0 * (ntc.supply_mv == 0 ? 1 : 3600.0 / ntc.supply_mv);
    if (share >= 1) break;
    const double ohm = ntc.series_ohm * (ntc.high_side ? (1 - share) / share : share / (1 - share));
    const double exact = 1 / (1 / 298.15 + std::log(ohm / ntc.nominal_ohm) / ntc.beta_k) - 273.15;
    channel.values = {code};
    int32_t centi_c = 0;
    const auto status = gw_ntc_read(&ntc, &centi_c);
    if (exact > -54.99 && exact < 149.99) {
      ASSERT_EQ(status, GW_SENSOR_OK) << code;
      ASSERT_NEAR(centi_c / 100.0, exact, 0.006) << code;
    } else if (exact < -55.01 || exact > 150.01) {
      ASSERT_EQ(status, exact < 0 ? GW_SENSOR_OPEN : GW_SENSOR_SHORTED) << code;
    }
  }
}

TEST(Ntc, MatchesTheFormulaAtEveryCode) {
  Channel channel;
  expect_beta_equation(channel, {channel.adc(0), 10'000, 10'000, 3950});
  expect_beta_equation(channel, {channel.adc(0), 100'000, 47'000, 4250, 0, true});
  expect_beta_equation(channel, {channel.adc(3600), 10'000, 22'000, 3380, 3300});
}

TEST(Ntc, OpenAndShortedAreToldApartOnEitherSide) {
  Channel channel;
  for (const bool high_side : {false, true}) {
    const gw_ntc ntc{channel.adc(0), 10'000, 10'000, 3950, 0, high_side};
    for (const int code : {-3, 0, 12, 4083, 4095}) {
      channel.values = {code};
      int32_t centi_c = 0;
      EXPECT_EQ(gw_ntc_read(&ntc, &centi_c),
                (code > 2048) == high_side ? GW_SENSOR_SHORTED : GW_SENSOR_OPEN);
    }
  }
}

TEST(Analog, AnySettingsGiveAReadingInRangeOrAFailure) {
  Extremes random;
  int good[3] = {};
  for (int i = 0; i < 100'000; ++i) {
    Channel channel{{random.any<int32_t>()}};
    gw_voltage v{.adc = channel.adc(random.any<uint16_t>(), static_cast<uint8_t>(random.below(34))),
                 .source = static_cast<uint8_t>(random.below(4)),
                 .gain_ppm = random.below(2'100'000)};
    v.adc.samples = i % 64 == 0 ? 255 : 1;
    random.fill(v.reference_code, v.reference_mv, v.total_ohm, v.lower_ohm, v.offset_mv);
    gw_ntc ntc{.adc = v.adc, .beta_k = static_cast<uint16_t>(random.below(11'000))};
    random.fill(ntc.nominal_ohm, ntc.series_ohm, ntc.supply_mv);
    Channel own{{random.any<int32_t>()}};
    gw_die_sensor die{.read = Channel::read, .context = &own, .supply = i % 2 == 0 ? &v : nullptr};
    random.fill(die.point_value[0], die.point_value[1], die.point_centi_c[0], die.point_centi_c[1],
                die.offset_centi_c, die.calibration_mv);
    int32_t out[3] = {};
    good[0] += gw_voltage_read(&v, &out[0]) == GW_SENSOR_OK;
    good[1] += gw_ntc_read(&ntc, &out[1]) == GW_SENSOR_OK;
    good[2] += gw_die_sensor_read(&die, &out[2]) == GW_SENSOR_OK;
    ASSERT_GE(out[0], 0);
    ASSERT_TRUE(out[1] >= -5500 && out[1] <= 15000 && out[2] >= -5500 && out[2] <= 15000);
  }
  for (const int count : good) EXPECT_GT(count, 200);
}

TEST(SensorStatus, EachHasItsOwnText) {
  std::set<std::string> texts;
  for (gw_sensor_status status = 0; status <= GW_SENSOR_STALE + 1; ++status) {
    EXPECT_TRUE(texts.insert(gw_sensor_status_text(status)).second);
  }
}

}  // namespace
}  // namespace gaugeway::test
