#include "gaugeway/monitor/monitor.h"

#include <gtest/gtest.h>

#include <array>
#include <optional>
#include <string>

#include "gaugeway/monitor/die.h"
#include "gaugeway/monitor/line.h"
#include "gaugeway/monitor/properties.h"
#include "gaugeway/profiles.h"
#include "gaugeway/protocol/packet.hpp"

namespace gaugeway {
namespace {

using Input = std::optional<int32_t>;

bool read_input(void* context, int32_t* value) {
  const Input& input = *static_cast<Input*>(context);
  *value = input.value_or(0);
  return input.has_value();
}

gw_sensor_status read_current(void* context, uint32_t /*now_ms*/, int32_t* ua) {
  return read_input(context, ua) ? GW_SENSOR_OK : GW_SENSOR_NO_ANSWER;
}

bool read_pins(void* context, bool* chrg_low, bool* stdby_low) {
  const auto& pins = *static_cast<std::array<bool, 2>*>(context);
  *chrg_low = pins[0];
  *stdby_low = pins[1];
  return true;
}

class Monitor : public testing::Test {
 public:
  Monitor() { EXPECT_EQ(gw_gauge_init(&gauge, &config), GW_CONFIG_OK); }

  uint32_t sample() { return gw_monitor_sample(&monitor, now_ms += 2000); }

  std::optional<int64_t> get(gw_property property) const {
    gw_property_value out{};
    if (gw_property_get(&gauge, property, &out) != GW_PROPERTY_OK) return std::nullopt;
    return out.value;
  }

  void restore(uint32_t capacity_uah, uint32_t remaining_uah, uint32_t centi_cycles) {
    sample();
    gw_saved saved{};
    gw_gauge_export(&gauge, &saved);
    saved.capacity_uah = capacity_uah;
    saved.remaining_uah = remaining_uah;
    saved.equivalent_centi_cycles = centi_cycles;
    gw_gauge_init(&gauge, &config);
    ASSERT_EQ(gw_gauge_import(&gauge, &saved), GW_IMPORT_OK);
    sample();
  }

  Input mv = 3820, ntc_code = 2048, die_centi_c = 3100, main_ua = 32'600, spare_ua = 30'000;
  std::array<bool, 2> pins{};
  uint32_t now_ms = 0;
  gw_config config{.profile = &gw_profile_lipo, .capacity_mah = 100, .filter_window = 1};
  gw_gauge gauge{};
  gw_voltage voltage{.adc = {read_input, &mv, 5000}};
  gw_ntc ntc{{read_input, &ntc_code, 3300, 12}, 10'000, 10'000, 3950};
  gw_sdk_die die{read_input, &die_centi_c};
  gw_tp4056 charger{read_pins, &pins};
  std::array<gw_current_source, 2> currents{{{read_current, &main_ua}, {read_current, &spare_ua}}};
  gw_calibration calibration{};
  gw_monitor monitor{&gauge,
                     {&voltage, &ntc, gw_sdk_die_init(&die, -100), &charger, currents.data(), 2},
                     &calibration};
};

TEST_F(Monitor, FailedSensorsFallBackAndAreReportedOnceEachWay) {
  EXPECT_EQ(sample(), 0U);
  EXPECT_EQ(get(GW_PROPERTY_TEMPERATURE_DECI_K), 2982);
  ntc_code = 4094;
  main_ua.reset();
  constexpr uint32_t kBoth = 1U << GW_MONITOR_NTC | 1U << GW_MONITOR_CURRENT;
  EXPECT_EQ(sample(), kBoth);
  EXPECT_EQ(monitor.status[GW_MONITOR_NTC], GW_SENSOR_OPEN);
  EXPECT_EQ(monitor.status[GW_MONITOR_CURRENT], GW_SENSOR_NO_ANSWER);
  EXPECT_EQ(get(GW_PROPERTY_TEMPERATURE_DECI_K), 3032);
  EXPECT_EQ(get(GW_PROPERTY_CURRENT_UA), -30'000);
  EXPECT_EQ(sample(), 0U);
  ntc_code = 2048;
  main_ua = 1000;
  EXPECT_EQ(sample(), kBoth);
  EXPECT_EQ(get(GW_PROPERTY_CURRENT_UA), -1000);
}

TEST_F(Monitor, WithNoSensorEveryMeasuredPropertyIsUnknown) {
  monitor.sensors = {};
  sample();
  for (int i = 0; i < GW_PROPERTY_COUNT; ++i) {
    const bool is_stored = i == GW_PROPERTY_FULL_UAH || i == GW_PROPERTY_DESIGN_MAH ||
                           i == GW_PROPERTY_CENTI_CYCLES || i == GW_PROPERTY_WHOLE_CYCLES;
    EXPECT_EQ(get(static_cast<gw_property>(i)).has_value(), is_stored) << i;
  }
}

TEST_F(Monitor, ACalibrationReplacesTheBoardsSettings) {
  voltage.offset_mv = 7;
  calibration = {.voltage_gain_ppm = 1'050'000, .current_offset_ua = 600};
  sample();
  EXPECT_EQ(get(GW_PROPERTY_VOLTAGE_UV), 4'018'000);
  EXPECT_EQ(get(GW_PROPERTY_CURRENT_UA), -32'000);
}

TEST_F(Monitor, ChargerPinsSetThePowerStateAndAMissingCellIsNotFull) {
  pins = {true, false};
  sample();
  sample();
  EXPECT_EQ(gw_gauge_power_state(&gauge), GW_POWER_CHARGING);
  mv = 4200;
  for (int edge = 0; edge < 8; ++edge) {
    pins = {edge % 2 == 0, true};
    gw_monitor_watch_charger(&monitor, now_ms += 500);
  }
  sample();
  EXPECT_EQ(get(GW_PROPERTY_RELATIVE_SOC_PCT), std::nullopt);
  for (int i = 0; i < 5; ++i) sample();
  EXPECT_EQ(gw_gauge_power_state(&gauge), GW_POWER_CHARGED);
}

TEST_F(Monitor, ActivityLastsForOneSample) {
  monitor.sensors.charger = nullptr;
  for (int i = 0; i < 20; ++i) sample();
  EXPECT_EQ(gw_gauge_power_state(&gauge), GW_POWER_IDLE);
  monitor.active = true;
  sample();
  EXPECT_EQ(gw_gauge_power_state(&gauge), GW_POWER_ACTIVE);
  EXPECT_FALSE(monitor.active);
}

TEST_F(Monitor, PropertiesHaveZephyrsUnitsAndSign) {
  restore(80'000, 40'000, 1299);
  EXPECT_EQ(get(GW_PROPERTY_VOLTAGE_UV), 3'820'000);
  EXPECT_EQ(get(GW_PROPERTY_CURRENT_UA), -32'600);
  EXPECT_EQ(get(GW_PROPERTY_AVERAGE_CURRENT_UA), -32'600);
  EXPECT_EQ(get(GW_PROPERTY_RELATIVE_SOC_PCT), 50);
  EXPECT_EQ(get(GW_PROPERTY_ABSOLUTE_SOC_PCT), 40);
  EXPECT_EQ(get(GW_PROPERTY_REMAINING_UAH), 40'000);
  EXPECT_EQ(get(GW_PROPERTY_FULL_UAH), 80'000);
  EXPECT_EQ(get(GW_PROPERTY_DESIGN_MAH), 100);
  EXPECT_EQ(get(GW_PROPERTY_TO_EMPTY_MIN), 74);
  EXPECT_EQ(get(GW_PROPERTY_TO_FULL_MIN), std::nullopt);
  EXPECT_EQ(get(GW_PROPERTY_CENTI_CYCLES), 1299);
  EXPECT_EQ(get(GW_PROPERTY_WHOLE_CYCLES), 12);

  main_ua = -20'000;
  restore(120'000, 110'000, 0);
  EXPECT_EQ(get(GW_PROPERTY_CURRENT_UA), 20'000);
  EXPECT_EQ(get(GW_PROPERTY_TO_FULL_MIN), 30);
  EXPECT_EQ(get(GW_PROPERTY_ABSOLUTE_SOC_PCT), 100);
}

TEST_F(Monitor, HealthIsUnknownUntilADischargeHasMeasuredIt) {
  mv = 4200;
  main_ua = 0;
  for (int i = 0; i < 10; ++i) sample();
  EXPECT_EQ(get(GW_PROPERTY_HEALTH_CENTI_PCT), std::nullopt);
  mv = 3700;
  main_ua = 36'000;
  for (int i = 0; i < 3000; ++i) sample();
  mv = 2950;
  main_ua = 0;
  for (int i = 0; i < 10; ++i) sample();
  EXPECT_EQ(get(GW_PROPERTY_HEALTH_CENTI_PCT), 8000);
  EXPECT_EQ(get(GW_PROPERTY_HEALTH_PCT), 80);
}

TEST_F(Monitor, ARatingBeyondSixteenBitsIsRefusedAndNotCut) {
  config.capacity_mah = 2'000'000;
  gw_gauge_init(&gauge, &config);
  sample();
  gw_property_value out{};
  EXPECT_EQ(gw_property_get(&gauge, GW_PROPERTY_DESIGN_MAH, &out), GW_PROPERTY_TOO_LARGE);
  EXPECT_EQ(get(GW_PROPERTY_FULL_UAH), 2'000'000'000);
  EXPECT_EQ(get(GW_PROPERTY_ABSOLUTE_SOC_PCT), 50);
}

TEST_F(Monitor, ADieSensorThatAssumesItsRailIsCorrectedByTheRealOne) {
  constexpr std::array<uint16_t, 2> kCodes{1040, 1310};
  constexpr std::array<int16_t, 2> kCentiC{3000, 11'000};
  ASSERT_TRUE(gw_sdk_die_follow_rail(&die, kCodes.data(), kCentiC.data(), 3300, &voltage));
  // At 30 °C on 2,600 mV the code is 1,200, which the driver takes for 1,320.
  mv = 2600;
  die_centi_c = 3000 + (1320 - 1040) * 8000 / 270;
  int32_t centi_c = 0;
  ASSERT_EQ(gw_die_sensor_read(&die.sensor, &centi_c), GW_SENSOR_OK);
  EXPECT_NEAR(centi_c, 2900, 2);
  constexpr std::array<uint16_t, 2> kBlank{0xFFFF, 0xFFFF};
  EXPECT_FALSE(gw_sdk_die_follow_rail(&die, kBlank.data(), kCentiC.data(), 3300, &voltage));
}

TEST(Schedule, KeepsItsGridAndMakesNoBurstAfterAStall) {
  EXPECT_EQ(gw_monitor_next_due(250, 340, 2000), 2250);
  EXPECT_EQ(gw_monitor_next_due(250, 2200, 2000), 4250);
  EXPECT_EQ(gw_monitor_next_due(250, 60'300, 2000), 62'250);
  EXPECT_EQ(gw_monitor_max_gap_s(2000), 600);
  EXPECT_EQ(gw_monitor_max_gap_s(3'600'000), 10'800);
}

std::string line_of(const protocol::Packet& packet, size_t capacity = GW_LINE_SIZE) {
  std::array<uint8_t, protocol::kMaxPacketSize> bytes{};
  const size_t size = protocol::encode(packet, bytes.data(), bytes.size());
  std::string line(capacity, '#');
  line.resize(gw_serial_line(bytes.data(), size, line.data(), capacity));
  return line;
}

TEST(SerialLine, HasTheIBatteryFormAndKeepsTheSignOfSmallValues) {
  using protocol::PowerState;
  EXPECT_EQ(line_of({3, 2031, 3315, 2554, 10'000, PowerState::kActive, 0, 0, 280, 21'999}),
            "[v3 t=2031] V=3315 mV T=25.54 C SOC=100.00% PWR=1 CYC=0 flags=0x00000000 "
            "I=2.80 mA Q=219.99 mAh");
  EXPECT_EQ(line_of({4, 0, 0, -5, 7, PowerState::kCharging, 0x1A, 3, -99, 0, 7310}),
            "[v4 t=0] V=0 mV T=-0.05 C SOC=0.07% PWR=5 CYC=3 flags=0x0000001a "
            "I=-0.99 mA Q=0.00 mAh SOH=73.10%");
}

TEST(SerialLine, TheLongestFitsAndOneThatDoesNotIsLeftOut) {
  const protocol::Packet widest{
      4,          UINT32_MAX, INT32_MIN, INT32_MIN, UINT16_MAX, protocol::PowerState::kCharged,
      UINT32_MAX, UINT32_MAX, INT32_MIN, INT32_MIN, UINT16_MAX};
  const std::string line = line_of(widest);
  EXPECT_TRUE(line.ends_with("Q=-21474836.48 mAh SOH=655.35%")) << line;
  EXPECT_EQ(line_of(widest, line.size()), "");
  EXPECT_EQ(line_of({}), "");
}

}  // namespace
}  // namespace gaugeway
