#include <gtest/gtest.h>
#include <zlib.h>

#include "../../../firmware/core/record_log.hpp"
#include "../drivers/extremes.hpp"
#include "nor_flash.hpp"

namespace gaugeway::test {
namespace {

using record::Found;
using Tear = NorFlash::Tear;

constexpr uint32_t kHourMs = 3'600'000;
constexpr int64_t kTenYearsMs = int64_t{3653} * 24 * kHourMs;
constexpr gw_flash_geometry kSmall{512, 2, 4, 1000};

/// One boot of a device that stores a number.
struct Boot {
  explicit Boot(NorFlash& flash, uint32_t payload_size = 40) : size(payload_size) {
    record::Payload payload{};
    found = record::open(log, flash.hal(), size, payload);
    if (found == Found::kEntry) std::memcpy(&loaded, payload.bytes, sizeof loaded);
  }

  /// Saves as soon as it is allowed to.
  bool save(int value) {
    while (!record::may_append(log, true)) {
      record::pass_time(log, log.save_cost_ms);
      uptime_ms += log.save_cost_ms;
    }
    record::Payload payload{.size = size};
    std::memset(payload.bytes, value % 2 == 0 ? 0xFF : 0x5A, size);
    std::memcpy(payload.bytes, &value, sizeof value);
    return record::append(log, payload);
  }

  uint32_t size;
  gw_flash_log log{};
  Found found;
  int loaded = 0;
  int64_t uptime_ms = 0;
};

/// Cuts the power at every byte of the save of `value`, each time on a copy of `before`.
void cut_everywhere(const NorFlash& before, uint32_t size, int value, Tear tear, int& cuts) {
  for (int byte = 0;; ++byte, ++cuts) {
    NorFlash flash = before;
    flash.cut_after(byte, tear);
    const bool saved = Boot(flash, size).save(value);
    if (flash.powered) return;
    flash.restore_power();
    Boot after(flash, size);
    ASSERT_TRUE(after.loaded == value || (after.loaded == value - 1 && !saved)) << byte;
    for (int more = 1000; more < 1003; ++more) ASSERT_TRUE(after.save(more)) << byte;
    ASSERT_EQ(Boot(flash, size).loaded, 1002) << byte;
    ASSERT_EQ(flash.breaches, 0) << byte;
  }
}

TEST(FlashLog, PowerCutAtEveryByteLeavesThePreviousOrTheNewEntry) {
  struct Case {
    gw_flash_geometry geometry;
    uint32_t size;
    bool ecc;
  };
  for (const Case& c : {Case{kSmall, 40, false}, Case{{512, 3, 8, 1000}, 110, true},
                        Case{{640, 2, 1, 1000}, 116, false}}) {
    NorFlash flash(c.geometry);
    flash.ecc = c.ecc;
    int cuts = 0;
    for (int value = 1; flash.most_erases() < 2; ++value) {
      for (const Tear tear : {Tear::kClean, Tear::kOneByte, Tear::kEverywhere}) {
        ASSERT_NO_FATAL_FAILURE(cut_everywhere(flash, c.size, value, tear, cuts))
            << "size " << c.size << ", save " << value << ", tear " << static_cast<int>(tear);
      }
      ASSERT_TRUE(Boot(flash, c.size).save(value));
    }
    EXPECT_GT(cuts, 3 * 3 * 512);
  }
}

TEST(FlashLog, CutAfterCutWithChangingSizesLosesNothing) {
  Extremes random;
  NorFlash flash({512, 3, 8, 1000});
  int stored = 0;
  for (int value = 1; value < 5000; ++value) {
    flash.cut_after(static_cast<int>(random.below(random.below(2) == 0 ? 130 : 900)),
                    static_cast<Tear>(random.below(3)));
    const bool saved = Boot(flash, random.below(2) == 0 ? 40 : 110).save(value);
    flash.restore_power();
    const int loaded = Boot(flash).loaded;
    ASSERT_TRUE(loaded == value || (loaded == stored && !saved)) << value;
    stored = loaded;
  }
  EXPECT_GT(stored, 4950);
  EXPECT_EQ(flash.breaches, 0);
}

TEST(FlashLog, TenYearsOfUrgentSavesUseHalfTheEndurance) {
  NorFlash flash({2048, 2, 8, 1000});
  Boot boot(flash);
  for (int value = 0; boot.uptime_ms < kTenYearsMs; ++value) ASSERT_TRUE(boot.save(value));
  EXPECT_NEAR(flash.most_erases(), 500, 1);
  EXPECT_EQ(flash.breaches, 0);
}

TEST(FlashLog, TenYearsOfRebootLoopsStayWithinTheEndurance) {
  // The supply collapses in every write; in every erase; in the write after each erase; in every
  // other erase; and never, but the device reboots after each save.
  for (const auto& cuts : {std::pair{9, 9}, {70, 70}, {580, 580}, {70, -1}, {-1, -1}}) {
    NorFlash flash(kSmall);
    Boot(flash).save(1);
    for (int64_t time_ms = 0; time_ms < kTenYearsMs;) {
      const int erases = flash.erases[0] + flash.erases[1];
      Boot boot(flash);
      const int cut = erases % 2 == 0 ? cuts.first : cuts.second;
      // An erase that starts a save has no write before it.
      const bool erase_first = boot.log.next >= kSmall.page_size;
      if (cut >= 0) flash.cut_after(erase_first && cut > 64 ? cut - 64 : cut);
      boot.save(2);
      flash.restore_power();
      time_ms += boot.uptime_ms;
    }
    EXPECT_LE(flash.most_erases(), 1001) << cuts.first;
    EXPECT_GT(flash.most_erases(), 400) << cuts.first;
    EXPECT_NE(Boot(flash).loaded, 0);
  }
}

TEST(FlashLog, SavesAreNeverUnderAMinuteApart) {
  NorFlash flash({4096, 16, 4, 100'000});
  Boot boot(flash);
  for (int i = 0; i < 3; ++i) {
    record::pass_time(boot.log, 59'999);
    EXPECT_FALSE(record::may_append(boot.log, true));
    record::pass_time(boot.log, 1);
    EXPECT_TRUE(record::may_append(boot.log, false));
    boot.save(i);
  }
}

TEST(FlashLog, AnyFlippedBitFallsBackToTheEntryBefore) {
  NorFlash flash(kSmall);
  Boot(flash).save(1);
  Boot(flash).save(2);
  for (int bit = 0; bit < 52 * 8; ++bit) {
    NorFlash damaged = flash;
    damaged.bytes[64 + bit / 8] ^= static_cast<uint8_t>(1 << bit % 8);
    ASSERT_EQ(Boot(damaged).loaded, 1) << bit;
  }
}

TEST(FlashLog, SequenceThatWrapsStillFindsTheNewestEntry) {
  NorFlash flash(kSmall);
  Boot boot(flash);
  boot.log.sequence = UINT32_MAX - 10;
  for (int value = 1; value < 30; ++value) {
    ASSERT_TRUE(boot.save(value));
    ASSERT_EQ(Boot(flash).loaded, value);
  }
}

TEST(FlashLog, AnotherProgramsDataIsReplaced) {
  Extremes random;
  NorFlash flash(kSmall);
  for (uint8_t& byte : flash.bytes) byte = static_cast<uint8_t>(random.below(256));
  Boot boot(flash);
  EXPECT_EQ(boot.found, Found::kNothing);
  EXPECT_TRUE(boot.save(7));
  EXPECT_EQ(Boot(flash).loaded, 7);
}

TEST(FlashLog, DeadPageIsPassedOver) {
  NorFlash flash({512, 3, 4, 1000});
  flash.dead_page = 1;
  Boot boot(flash);
  for (int value = 1; value < 60; ++value) {
    ASSERT_TRUE(boot.save(value));
    ASSERT_EQ(Boot(flash).loaded, value);
  }
}

TEST(FlashLog, NewerFormatIsNotLoadedAndIsKeptIfThereIsAPageToSpare) {
  std::vector<uint8_t> newer{'G', 'W', 2, 200, 9, 0, 0, 0};
  newer.resize(208, 0x33);
  const auto crc = crc32(0, newer.data(), 208);
  for (int i = 0; i < 4; ++i) newer.push_back(static_cast<uint8_t>(crc >> 8 * i));
  for (const uint32_t pages : {2U, 3U}) {
    NorFlash flash({512, pages, 4, 1000});
    Boot(flash).save(1);
    std::copy(newer.begin(), newer.end(), flash.bytes.begin() + 64);
    EXPECT_EQ(Boot(flash).found, Found::kNewerFormat);
    for (int value = 2; value < 50; ++value) {
      ASSERT_TRUE(Boot(flash).save(value));
      ASSERT_EQ(Boot(flash).loaded, value);
    }
    EXPECT_EQ(std::equal(newer.begin(), newer.end(), flash.bytes.begin() + 64), pages == 3);
  }
}

TEST(FlashLog, UnusableFlashIsRefused) {
  NorFlash flash(kSmall);
  for (const gw_flash_geometry bad : {gw_flash_geometry{256, 2, 4, 1000},
                                      {UINT32_MAX - 127, 2, 4, 1000},
                                      {512, 1, 4, 1000},
                                      {512, 2, 0, 1000},
                                      {512, 2, 128, 1000},
                                      {512, 2, 4, 0}}) {
    flash.geometry = bad;
    EXPECT_EQ(Boot(flash).found, Found::kBadFlash);
  }
  flash.geometry = kSmall;
  flash.powered = false;
  EXPECT_EQ(Boot(flash).found, Found::kUnreadable);
}

}  // namespace
}  // namespace gaugeway::test
