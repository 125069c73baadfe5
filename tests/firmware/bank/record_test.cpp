#include "gaugeway/record.h"

#include <gtest/gtest.h>
#include <zlib.h>

#include <set>
#include <string>

#include "../drivers/extremes.hpp"
#include "house_bank.hpp"
#include "nor_flash.hpp"

namespace gaugeway::test {
namespace {

constexpr gw_flash_geometry kNrf52{4096, 2, 4, 10'000};

// Released devices hold these bytes. Packed from docs/flash-record.md, not by the code under test.
constexpr std::string_view kFormat1 =
    "4757016c01000000e09304000605010076b0102900000095c4100020d1fffff1ff0f102700c2eb0b"
    "800e0000d204000000b4c4040000fbffffffffff60900f00a051f5ff010000000001000002000000"
    "000100000300000000000000040000000000000005000000000000000600000000000000cffd2dbd";
constexpr std::string_view kFormat1WithoutBank =
    "4757013401000000e09304000605000076b0102900000095c4100020d1fffff1ff0f102700c2eb0b"
    "800e0000d204000000b4c4040000fbffffffffffe15b611f";

std::vector<uint8_t> format_1(std::string_view hex = kFormat1) {
  std::vector<uint8_t> bytes;
  for (size_t i = 0; i < hex.size(); i += 2) {
    bytes.push_back(static_cast<uint8_t>(std::stoi(std::string(hex.substr(i, 2)), nullptr, 16)));
  }
  return bytes;
}

NorFlash holding(const std::vector<uint8_t>& entry) {
  NorFlash flash(kNrf52);
  std::copy(entry.begin(), entry.end(), flash.bytes.begin());
  return flash;
}

struct Device : HouseBank {
  explicit Device(NorFlash& flash, const gw_config& cells = kLeadAcid)
      : HouseBank({.learn_gain = true, .zero_alternator = true}, cells),
        opened(gw_record_open(&record, &flash.hal(), &gauge, &bank)) {
    gw_record_update(&record, now_ms);
  }

  /// Returns the number of saves.
  int work(int32_t mv, double amps, int minutes) {
    int saves = 0;
    for (int i = 0; i < minutes; ++i) {
      run(mv, amps, 60, 60'000);
      saves += gw_record_update(&record, now_ms) == GW_RECORD_SAVED;
    }
    return saves;
  }
  gw_record_status flush_after(uint32_t ms) { return gw_record_flush(&record, now_ms += ms); }

  gw_record record{};
  gw_record_status opened;
};

TEST(Record, Format1IsReadAndWrittenByteForByte) {
  NorFlash old = holding(format_1());
  Device device(old);
  ASSERT_EQ(device.opened, GW_RECORD_RESTORED);
  gw_saved saved;
  gw_gauge_export(&device.gauge, &saved);
  EXPECT_EQ(std::tuple(saved.capacity_uah, saved.remaining_uah, saved.charge_cycles,
                       saved.equivalent_centi_cycles, saved.cycle_remainder_uah),
            std::tuple(280'000'000U, 200'000'000U, 41U, 3712U, 1234U));
  EXPECT_EQ(std::tuple(saved.since_full_uah, saved.since_reference_uah),
            std::tuple(80'000'000, -5));
  const gw_calibration& c = device.record.calibration;
  EXPECT_EQ(std::tuple(c.voltage_gain_ppm, c.current_offset_ua, c.voltage_offset_mv),
            std::tuple(1'098'901U, -12'000, -15));
  EXPECT_EQ(gw_bank_gain_ppm(&device.bank), 1'020'000U);
  EXPECT_EQ(gw_bank_alternator_offset_ua(&device.bank), -700'000);
  const gw_bank_totals t = device.totals();
  EXPECT_EQ((std::vector{t.charged_uwh, t.discharged_uwh, t.alternator_uwh, t.engine_ms,
                         t.engine_revolutions, t.alternator_ms}),
            (std::vector<uint64_t>{(1ULL << 40) + 1, (1ULL << 40) + 2, 3, 4, 5, 6}));

  NorFlash blank(kNrf52);
  ASSERT_EQ(gw_record_open(&device.record, &blank.hal(), &device.gauge, &device.bank),
            GW_RECORD_BLANK);
  device.record.calibration = {1'098'901, -12'000, -15};
  device.flush_after(0);
  ASSERT_EQ(device.flush_after(3'600'000), GW_RECORD_SAVED);
  EXPECT_EQ(std::vector(blank.bytes.begin(), blank.bytes.begin() + 120), format_1());
}

TEST(Record, Format1WithoutABankIsReadAndWrittenByteForByte) {
  const std::vector<uint8_t> entry = format_1(kFormat1WithoutBank);
  NorFlash old = holding(entry);
  Device device(old);
  ASSERT_EQ(device.opened, GW_RECORD_RESTORED);
  EXPECT_EQ(gw_gauge_charge_cycles(&device.gauge), 41U);
  EXPECT_EQ(gw_bank_gain_ppm(&device.bank), 1'000'000U);

  const gw_calibration calibration = device.record.calibration;
  NorFlash blank(kNrf52);
  ASSERT_EQ(gw_record_open(&device.record, &blank.hal(), &device.gauge, nullptr), GW_RECORD_BLANK);
  device.record.calibration = calibration;
  device.flush_after(0);
  ASSERT_EQ(device.flush_after(3'600'000), GW_RECORD_SAVED);
  EXPECT_EQ(std::vector(blank.bytes.begin(), blank.bytes.begin() + 64), entry);
}

TEST(Record, PayloadThatALaterReleaseExtendedIsRestored) {
  std::vector<uint8_t> entry = format_1();
  entry.resize(116);
  entry.resize(8 + 200, 0x77);
  entry[3] = 200;
  const auto crc = crc32(0, entry.data(), 208);
  for (int n = 0; n < 4; ++n) entry.push_back(static_cast<uint8_t>(crc >> 8 * n));
  NorFlash flash = holding(entry);
  Device device(flash);
  ASSERT_EQ(device.opened, GW_RECORD_RESTORED);
  EXPECT_EQ(device.totals().alternator_ms, 6U);
  EXPECT_EQ(device.work(12'400, 1, 30), 1);
  EXPECT_EQ(Device(flash).opened, GW_RECORD_RESTORED);
}

TEST(Record, AnotherRatingDiscardsItAndIsSavedInItsPlace) {
  NorFlash flash = holding(format_1());
  gw_config larger = HouseBank::kLeadAcid;
  larger.capacity_mah = 400'000;
  Device device(flash, larger);
  EXPECT_EQ(device.opened, GW_RECORD_OTHER_BATTERY);
  EXPECT_EQ(gw_gauge_charge_cycles(&device.gauge), 0U);
  EXPECT_EQ(device.totals().charged_uwh, 0U);
  EXPECT_EQ(device.work(12'400, 1, 20), 1);
  EXPECT_EQ(Device(flash, larger).opened, GW_RECORD_RESTORED);
}

TEST(Record, GaugeWithoutABankKeepsItsCount) {
  NorFlash flash(kNrf52);
  const gw_config config{.profile = &gw_profile_lipo, .capacity_mah = 1000};
  uint32_t uah[2] = {};
  for (int boot = 0; boot < 2; ++boot) {
    gw_gauge gauge;
    gw_record record;
    gw_gauge_init(&gauge, &config);
    ASSERT_EQ(gw_record_open(&record, &flash.hal(), &gauge, nullptr),
              boot == 0 ? GW_RECORD_BLANK : GW_RECORD_RESTORED);
    const gw_reading reading{GW_HAS_VOLTAGE | GW_HAS_CURRENT, 3820, 120'000};
    for (uint32_t ms = 0; ms <= 1'800'000; ms += 10'000) {
      gw_gauge_update(&gauge, ms, &reading);
      gw_record_update(&record, ms);
    }
    ASSERT_EQ(gw_record_flush(&record, 2'100'000), GW_RECORD_SAVED);
    gw_gauge_remaining(&gauge, &uah[boot]);
  }
  EXPECT_EQ(uah[0], 440'000U);
  EXPECT_EQ(uah[1], 380'000U);
}

TEST(Record, SavesOnTimeOnlyWhatChangedAndCalibrationEarly) {
  NorFlash flash(kNrf52);
  Device device(flash);
  EXPECT_EQ(device.flush_after(60'000), GW_RECORD_WAITING);
  EXPECT_EQ(device.work(12'400, 1, 17), 1);
  EXPECT_EQ(device.work(12'400, 1, 220), 10);
  device.record.calibration.current_offset_ua = 5;
  EXPECT_EQ(device.flush_after(59'000), GW_RECORD_WAITING);
  EXPECT_EQ(gw_record_update(&device.record, device.now_ms += 1000), GW_RECORD_SAVED);
  device.work(12'400, 0, 600);
  EXPECT_EQ(device.work(12'400, 0, 600), 0);
  EXPECT_EQ(device.flush_after(0), GW_RECORD_UNCHANGED);
}

TEST(Record, CountThatMayLagIsNotLearnedFrom) {
  for (const double amps : {1.0, 60.0}) {
    NorFlash flash(kNrf52);
    Device device(flash);
    device.top_up();
    device.work(12'400, amps, 200);
    const auto anchored = [&] {
      const Device after(flash);
      return (gw_gauge_flags(&after.gauge) & GW_FLAG_ANCHORED) != 0;
    };
    EXPECT_EQ(anchored(), amps == 1);
    device.flush_after(1'200'000);
    EXPECT_TRUE(anchored());
  }
}

TEST(Record, PowerCutAtEveryByteRestoresThePreviousOrTheNewTotals) {
  NorFlash before({512, 2, 8, 1'000'000});
  for (uint64_t minute = 0; minute < 8; ++minute) {
    for (int byte = 0;; ++byte) {
      NorFlash flash = before;
      flash.cut_after(byte);
      Device device(flash);
      device.run(12'000, 5, 60);
      device.flush_after(600'000);
      const bool whole = flash.powered;
      flash.restore_power();
      const uint64_t uwh = Device(flash).totals().discharged_uwh;
      ASSERT_TRUE(uwh == (minute + 1) * 1'000'000 || (!whole && uwh == minute * 1'000'000)) << byte;
      if (!whole) continue;
      before = flash;
      break;
    }
  }
  EXPECT_GE(before.most_erases(), 2);
}

TEST(Record, TenYearsOfDailyCyclesStayWithinTheBudgetAndLoseNoTotal) {
  NorFlash flash(kNrf52);
  Device device(flash);
  for (int step = 0; step < 3653 * 144; ++step) {
    const int of_day = step % 144;
    const int32_t ua = of_day < 72 ? 10'000'000 : of_day < 132 ? -12'000'000 : 0;
    device.update(600'000, {GW_HAS_VOLTAGE | GW_HAS_CURRENT, of_day < 72 ? 12'400 : 13'800, ua});
    gw_record_update(&device.record, device.now_ms);
  }
  device.flush_after(600'000);
  EXPECT_LE(flash.most_erases(), 5000);
  EXPECT_GT(flash.most_erases(), 2000);
  EXPECT_EQ(flash.breaches, 0);
  const Device after(flash);
  EXPECT_EQ(gw_gauge_charge_cycles(&after.gauge), 3653U);
  EXPECT_EQ(after.totals().discharged_uwh, device.totals().discharged_uwh);
}

TEST(Record, IntervalFollowsTheFlash) {
  const std::pair<gw_flash_geometry, uint32_t> cases[] = {{kNrf52, 1315},
                                                          {{4096, 8, 4, 10'000}, 328},
                                                          {{2048, 4, 8, 10'000}, 1409},
                                                          {{4096, 5, 4, 100'000}, 60}};
  for (const auto& [geometry, seconds] : cases) {
    NorFlash flash(geometry);
    const Device device(flash);
    EXPECT_EQ(gw_record_interval_ms(&device.record) / 1000, seconds);
  }
}

TEST(Record, AnyValuesUnderAGoodChecksumAreRestoredOrDiscarded) {
  Extremes random;
  std::set<int> outcomes;
  for (int i = 0; i < 2000; ++i) {
    std::vector<uint8_t> entry = format_1();
    for (int n = 0; n < 6; ++n) entry[8 + random.below(108)] = random.any<uint8_t>();
    const auto crc = crc32(0, entry.data(), 116);
    for (int n = 0; n < 4; ++n) entry[116 + n] = static_cast<uint8_t>(crc >> 8 * n);
    NorFlash flash = holding(entry);
    Device device(flash);
    outcomes.insert(device.opened);
    device.engine = {GW_ENGINE_HAS_CURRENT, 0, 0, INT32_MAX};
    device.run(13'800, -2, 1200, 600'000);
    ASSERT_LE(device.remaining_ah(), 360);
  }
  EXPECT_EQ(outcomes,
            (std::set<int>{GW_RECORD_RESTORED, GW_RECORD_OTHER_BATTERY, GW_RECORD_INVALID}));
}

TEST(Record, FailuresAreReportedAndPass) {
  NorFlash flash(kNrf52);
  Device device(flash);
  flash.powered = false;
  EXPECT_EQ(device.flush_after(3'600'000), GW_RECORD_FLASH_FAILED);
  Device unread(flash);
  EXPECT_EQ(unread.opened, GW_RECORD_FLASH_FAILED);
  flash.restore_power();
  EXPECT_EQ(unread.flush_after(3'600'000), GW_RECORD_NOT_OPEN);
  EXPECT_EQ(device.work(12'400, 1, 1), 1);
  EXPECT_EQ(gw_record_open(&device.record, &flash.hal(), &device.gauge, nullptr),
            GW_RECORD_WRONG_TIME);
  std::set<std::string> texts;
  for (int status = 0; status <= GW_RECORD_NOT_OPEN; ++status) {
    EXPECT_TRUE(texts.insert(gw_record_status_text(static_cast<gw_record_status>(status))).second);
  }
}

}  // namespace
}  // namespace gaugeway::test
