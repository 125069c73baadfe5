#include "../../../firmware/core/history_block.hpp"
#include "device.hpp"
#include "firmware/bank/nor_flash.hpp"

namespace gaugeway::test {
namespace {

using Tear = NorFlash::Tear;

/// Counts a flash's reads, and fails `failures` of them from the `fail_at`th on.
struct Watched {
  explicit Watched(gw_flash_geometry geometry) : flash(geometry), inner(flash.hal()) {}

  static Watched& of(void* self) { return *static_cast<Watched*>(self); }

  NorFlash flash;
  gw_flash inner;
  int reads = 0;
  int fail_at = 0;
  int failures = 0;
  gw_flash hal{[](void* self, gw_flash_geometry* out) {
                 return of(self).inner.geometry(&of(self).flash, out);
               },
               [](void* self, uint32_t at, void* data, uint32_t size) {
                 Watched& w = of(self);
                 const int since = w.reads++ - w.fail_at;
                 return (since < 0 || since >= w.failures) &&
                        w.inner.read(&w.flash, at, data, size);
               },
               [](void* self, uint32_t at, const void* data, uint32_t size) {
                 return of(self).inner.write(&of(self).flash, at, data, size);
               },
               [](void* self, uint32_t at, uint32_t size) {
                 return of(self).inner.erase(&of(self).flash, at, size);
               },
               this};
};

TEST(HistoryFlash, FormatOneIsPinned) {
  NorFlash flash({512, 2, 4, 10'000});
  gw_history history{};
  ASSERT_EQ(gw_history_open_flash(&history, &flash.hal(), 0x11223344), GW_HISTORY_OK);
  for (const uint32_t uptime_ms : {2000, 4000}) {
    uint8_t bytes[GW_MAX_PACKET_SIZE];
    const protocol::Packet packet{.version = 1, .uptime_ms = uptime_ms, .voltage_mv = 3000};
    gw_history_add(&history, bytes, encode(packet, bytes, sizeof bytes));
  }
  ASSERT_EQ(gw_history_open_flash(&history, &flash.hal(), 9), GW_HISTORY_OK);
  Bytes expected = {
      0x47, 0x48, 0x01, 0x04,                          // Magic, format and write unit.
      0x44, 0x33, 0x22, 0x11, 0x02, 0x00, 0x00, 0x00,  // Log and block.
      0x00, 0x00, 0x00, 0x00, 0x44, 0x33, 0x22, 0x11,  // First number and boot.
      0x58, 0xC4, 0x78, 0x58,                          // CRC.
      0x3D, 0x7E, 0x43, 0x0A, 0xA0, 0x1F, 0xF0, 0x2E,
      0x88, 0xCD, 0x91, 0x92, 0x02, 0x02, 0xFF, 0xFF,  // A sample.
      0x10, 0x72, 0x01, 0xA0, 0x1F, 0xFF, 0xFF, 0xFF,  // Another.
      0x01, 0x2C, 0xFE, 0xFF,                          // A boot.
  };
  expected.resize(flash.bytes.size(), 0xFF);
  EXPECT_EQ(flash.bytes, expected);
}

TEST(HistoryFlash, BootsKeepTheLogAndNumbersAndEachHasItsOwnId) {
  NorFlash flash({1024, 8, 4, 10'000});
  Device device;
  for (uint32_t boot = 0; boot < 300; ++boot) {
    ASSERT_EQ(device.boot(flash.hal(), 77 + 5 * boot), GW_HISTORY_OK);
    ASSERT_EQ(gw_history_log_id(&device.history), 77U);
    ASSERT_EQ(gw_history_boot_id(&device.history), 77 + boot);
    device.add_many(static_cast<int>(boot % 2));
  }
  const Reader reader = read_all(device);
  EXPECT_EQ(reader.head.next, 150U);
  EXPECT_EQ(reader.samples.size(), 150U);
}

/// Cuts the power in a boot or in one of the samples after it. False if they all got through.
bool cut_and_recover(NorFlash flash, Device device, int byte, Tear tear) {
  flash.cut_after(byte, tear);
  uint32_t boot_id = gw_history_boot_id(&device.history);
  const bool booted = device.boot(flash.hal()) == GW_HISTORY_OK;
  if (booted) boot_id = gw_history_boot_id(&device.history);
  for (int i = 0; i < 10 && booted && device.add() == GW_HISTORY_OK;) ++i;
  if (flash.powered) return false;
  const uint32_t next = device.taken.rbegin()->first + 1;
  protocol::HistorySample torn = device.last;
  torn.number = next;

  flash.restore_power();
  EXPECT_EQ(device.boot(flash.hal(), 5), GW_HISTORY_OK);
  EXPECT_EQ(gw_history_log_id(&device.history), 77U);
  EXPECT_GT(gw_history_boot_id(&device.history), boot_id);
  // The sample that was cut short may have arrived, or may be a gap of one.
  const uint32_t resumed = gw_history_next(&device.history);
  EXPECT_TRUE(resumed == next || (booted && resumed == next + 1)) << resumed << " " << next;
  if (resumed > next) device.taken[next] = torn;
  device.add_many(2);

  const Reader reader = read_all(device);
  EXPECT_LT(reader.head.oldest, next - 30);
  // Only what a torn erase has left of the oldest page may have holes.
  const auto kept = std::ranges::count_if(reader.samples, [&](const auto& sample) {
    return sample.number >= next - 30 && sample.number != next;
  });
  EXPECT_EQ(kept, 31 + resumed - next);
  EXPECT_EQ(flash.breaches, 0);
  return true;
}

TEST(HistoryFlash, APowerCutAtAnyByteLosesAtMostTheSampleBeingWritten) {
  for (const uint32_t unit : {1, 8}) {
    NorFlash flash({1024, 2, unit, 10'000});
    flash.ecc = unit == 8;
    Device device;
    device.boot(flash.hal());
    // Stops a few samples before a page that holds samples is erased.
    while (flash.bytes[2048 - 80] == 0xFF) device.add_many(1);
    for (const Tear tear : {Tear::kClean, Tear::kOneByte, Tear::kEverywhere}) {
      int byte = 0;
      for (; cut_and_recover(flash, device, byte, tear); ++byte) {
        ASSERT_FALSE(HasFailure()) << unit << " " << static_cast<int>(tear) << " " << byte;
      }
      EXPECT_GT(byte, 1100);
    }
  }
}

TEST(HistoryFlash, CutUponCutNeverRepeatsANumberOrABootId) {
  for (uint32_t seed = 0; seed < 14; ++seed) {
    std::mt19937 random(seed);
    NorFlash flash({seed % 2 == 0 ? 1024U : 640U, 2 + seed % 3, 1U << seed % 7, 10'000});
    flash.ecc = seed % 3 == 0;
    Device device;
    Reader reader;
    uint32_t boot_id = 0;
    for (int boot = 0; boot < 80; ++boot) {
      flash.restore_power();
      flash.cut_after(static_cast<int>(random() % (boot % 2 == 0 ? 1500 : 40)),
                      static_cast<Tear>(random() % 3));
      if (device.boot(flash.hal()) != GW_HISTORY_OK) continue;
      ASSERT_GT(gw_history_boot_id(&device.history), boot_id) << seed;
      boot_id = gw_history_boot_id(&device.history);
      while (device.add() == GW_HISTORY_OK) {
        reader.from = device.last.number;
        reader.catch_up(device);
        ASSERT_EQ(reader.samples.back(), device.last) << seed;
      }
    }
    EXPECT_GT(device.taken.size(), 50U);
    EXPECT_EQ(flash.breaches, 0) << seed;
  }
}

TEST(HistoryFlash, AFlippedBitNeverChangesASampleOrFreesANumber) {
  NorFlash sound({512, 3, 4, 10'000});
  Device before;
  before.boot(sound.hal());
  while (sound.bytes[512 + 150] == 0xFF) before.add_many(1);
  for (size_t at = 0; at < 512 + 200; ++at) {
    NorFlash flash = sound;
    Device device = before;
    flash.bytes[at] ^= static_cast<uint8_t>(1U << at % 8);
    ASSERT_EQ(device.boot(flash.hal(), 5), GW_HISTORY_OK);
    device.add_many(1);
    EXPECT_EQ(read_all(device).samples.back(), device.last);
    ASSERT_EQ(gw_history_log_id(&device.history), 77U);
    ASSERT_FALSE(HasFailure()) << at;
  }
}

TEST(HistoryFlash, ADeadPageLosesNothingAndAnOutageIsAGapOfItsSize) {
  NorFlash flash({1024, 5, 4, 10'000});
  flash.dead_page = 2;
  Device device;
  device.boot(flash.hal());
  Reader reader;
  for (int round = 0; round < 20; ++round) {
    device.add_many(60);
    reader.catch_up(device);
  }
  flash.cut_after(0, Tear::kClean);
  for (int i = 0; i < 3; ++i) EXPECT_EQ(device.add(), GW_HISTORY_FLASH_FAILED);
  flash.restore_power();
  device.add_many(1);
  reader.catch_up(device);
  reader.expect_true_to(device);
  EXPECT_EQ(reader.samples.size(), 1201U);
  EXPECT_EQ(reader.samples.back().number, 1203U);
}

TEST(HistoryFlash, ReadsThatFailForAWhileMakeNoGap) {
  Watched watched({512, 4, 4, 10'000});
  Device device;
  device.boot(watched.hal);
  device.add_many(100);
  for (watched.fail_at = 0; watched.fail_at < 110; ++watched.fail_at) {
    watched.reads = 0;
    watched.failures = 4 + watched.fail_at % 5;
    Reader reader;
    reader.catch_up(device);
    reader.catch_up(device);
    ASSERT_EQ(reader.samples.size(), 100U) << watched.fail_at;
  }
}

TEST(HistoryFlash, SeekingReadsAFewHeadersAndOneBlock) {
  Watched watched({4096, 32, 4, 10'000});
  Device device;
  device.boot(watched.hal);
  device.add_many(14'000);
  Reader reader;
  reader.head.log_id = 77;
  for (uint32_t from = gw_history_oldest(&device.history); from < 14'000; from += 97) {
    watched.reads = 0;
    reader.from = from;
    reader.samples.clear();
    reader.ask(device, 8);
    EXPECT_EQ(watched.reads, 0);
    while (reader.waiting()) ASSERT_NO_FATAL_FAILURE(reader.take_frame(23));
    EXPECT_EQ(reader.samples.at(0).number, from);
    EXPECT_LT(watched.reads, 90);
  }
}

TEST(HistoryFlash, AtTheLeastIntervalTenYearsStayWithinTheEndurance) {
  for (const uint32_t unit : {1, 4, 8, 64}) {
    NorFlash flash({1024, 2, unit, 10'000});
    Device device;
    device.boot(flash.hal());
    device.add_many(3000);
    const double years =
        3000.0 * gw_history_least_interval_ms(&device.history) / (365.25 * 86'400'000);
    EXPECT_LT(flash.most_erases() * 10 / years, 10'000 * 1.01) << unit;
    EXPECT_GT(flash.most_erases() * 10 / years, 10'000 * 0.5) << unit;
  }
}

TEST(HistoryFlash, AnotherGeometryBeginsANewLogAndTheOldOneNeverReturns) {
  NorFlash flash({512, 4, 4, 10'000});
  Device device;
  device.boot(flash.hal());
  device.add_many(100);
  for (const uint32_t pages : {3, 4}) {
    flash.geometry.page_count = pages;
    ASSERT_EQ(device.boot(flash.hal(), pages), GW_HISTORY_OK);
    EXPECT_EQ(gw_history_log_id(&device.history), pages);
    EXPECT_TRUE(read_all(device).samples.empty());
  }
}

TEST(HistoryFlash, AHeaderWithAnImpossibleCountBeginsANewLog) {
  for (const uint32_t count : {3U, UINT32_MAX}) {
    NorFlash flash({512, 4, 4, 10'000});
    Device device;
    device.boot(flash.hal());
    ASSERT_TRUE(
        history::write_header(device.history, {gw_history_log_id(&device.history), count, 9, 1}));
    std::fill_n(flash.bytes.begin(), 512, 0xFF);
    ASSERT_EQ(device.boot(flash.hal(), 77), GW_HISTORY_OK);
    EXPECT_EQ(gw_history_log_id(&device.history), 77U);
    device.add_many(5);
    EXPECT_EQ(read_all(device).samples.size(), 5U);
  }
}

TEST(HistoryFlash, AnUnusableOrUnreadableFlashIsRefusedUntouched) {
  Watched watched({512, 1, 4, 10'000});
  Device device;
  EXPECT_EQ(device.boot(watched.hal), GW_HISTORY_BAD_FLASH);
  Watched unreadable({512, 2, 4, 10'000});
  unreadable.failures = 1000;
  EXPECT_EQ(device.boot(unreadable.hal), GW_HISTORY_FLASH_FAILED);
  EXPECT_EQ(device.add(), GW_HISTORY_NOT_OPEN);
  EXPECT_EQ(unreadable.flash.most_erases() + unreadable.flash.writes, 0);
}

}  // namespace
}  // namespace gaugeway::test
