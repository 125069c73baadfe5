#include "device.hpp"
#include "firmware/bank/nor_flash.hpp"
#include "firmware/core/rig.hpp"
#include "gaugeway/protocol/device.hpp"

namespace gaugeway::test {
namespace {

template <typename Value>
Value read(size_t (*write)(const gw_service*, uint8_t*, size_t), const gw_service& service) {
  uint8_t bytes[GW_TOTALS_SIZE];
  Value value;
  EXPECT_TRUE(decode(bytes, write(&service, bytes, sizeof bytes), value));
  return value;
}

TEST(Service, InformationHasTheBatteryAndOnlyAnOpenHistory) {
  gw_config config = cell(gw_profile_lfp, 100'000);
  config.series_cells = 4;
  const Rig rig(config);
  Device device;
  const gw_service service{&rig.gauge, nullptr, &device.history, 5, 2000, 600, 1, 2, 3, true, true};
  protocol::DeviceInfo expected{1, 6,  gw_profile_lfp.chemistry, 4, 100'000, 1, 2, 3, 5, 2000,
                                0, 600};
  EXPECT_EQ(read<protocol::DeviceInfo>(gw_service_info, service), expected);
  device.open_ram(4096);
  expected.flags = 7;
  expected.boot_id = 77;
  expected.history_samples = 420;
  EXPECT_EQ(read<protocol::DeviceInfo>(gw_service_info, service), expected);
}

TEST(Service, TotalsAfterAnHourOfDischargeAreTheBanks) {
  gw_bank bank{};
  gw_config config = cell(gw_profile_lead_agm, 0);
  config.series_cells = 6;
  ASSERT_EQ(gw_bank_init(&bank, nullptr, &config), GW_BANK_OK);
  Rig rig(config);
  const gw_service service{&rig.gauge, &bank};
  EXPECT_EQ(read<protocol::Totals>(gw_service_totals, service), protocol::Totals{.flags = 1});
  rig.hold(load(12'500, 10'000'000), 3600, 10'000);
  const protocol::Totals expected{
      .flags = 3,
      .uptime_ms = 3'600'000,
      .to_empty_s = static_cast<uint32_t>(rig.get(gw_gauge_time_to_empty).value_or(0)),
      .discharged_uwh = 125'000'000};
  EXPECT_EQ(read<protocol::Totals>(gw_service_totals, service), expected);
}

TEST(History, BadInputIsRefusedAndTakesNoNumber) {
  Device device;
  uint8_t bytes[GW_HISTORY_MIN_RAM] = {5};
  EXPECT_EQ(gw_history_open_ram(&device.history, bytes, sizeof bytes - 1, 1), GW_HISTORY_BAD_RAM);
  EXPECT_EQ(device.add(), GW_HISTORY_NOT_OPEN);
  device.open_ram(GW_HISTORY_MIN_RAM);
  EXPECT_EQ(gw_history_add(&device.history, bytes, 34), GW_HISTORY_BAD_PACKET);
  EXPECT_EQ(gw_history_add(&device.history, bytes, 0), GW_HISTORY_BAD_PACKET);
  device.add_many(1);
  EXPECT_EQ(gw_history_next(&device.history), 1U);
}

TEST(Transfer, HeadIsOfTheRequestsMomentAndUptimeDoesNotWrap) {
  Device device;
  device.open_ram(4096);
  for (int i = 0; i < 5; ++i) device.add(2'000'000'000);
  device.uptime_ms += 700;
  Reader reader;
  reader.ask(device);
  device.add();
  reader.take_frame(247);
  EXPECT_EQ(reader.head, (protocol::HistoryHead{1, 77, 77, 10'000'000'700, 0, 5}));
  EXPECT_EQ(reader.samples.size(), 5U);
  reader.expect_true_to(device);
  device.uptime_ms -= 3;  // The clock was read just before the last sample.
  reader.catch_up(device);
  EXPECT_EQ(reader.head.uptime_ms, device.last.uptime_ms);
}

TEST(Transfer, AnotherLogBeginsAtTheOldestAndAFutureNumberGetsOnlyTheHead) {
  Device device;
  device.open_ram(1024);
  device.add_many(500);
  Reader reader;
  reader.from = 9999;
  reader.catch_up(device);
  EXPECT_GT(reader.head.oldest, 0U);
  EXPECT_EQ(reader.samples.size(), 500 - reader.head.oldest);
  reader.from = 9999;
  reader.catch_up(device);
  EXPECT_EQ(reader.payload.size(), protocol::kHeadSize);
}

TEST(Transfer, ARequestWhileAFrameIsBeingSentStartsAtItsFirstFrame) {
  Device device;
  device.open_ram(1024);
  Reader reader;
  reader.ask(device);
  reader.peek(23);
  reader.ask(device);
  gw_transfer_sent(&reader.transfer);
  EXPECT_TRUE(reader.peek(22).empty());
  reader.take_frame(23);
  gw_transfer_reset(&reader.transfer);
  EXPECT_TRUE(reader.peek(23).empty());
}

TEST(Transfer, AnyRequestIsTakenOrRefusedWithoutHarmToTheReply) {
  Device device;
  device.open_ram(1024);
  device.add_many(200);
  std::mt19937 random(2);
  std::map<int, int> errors;
  for (int trial = 0; trial < 1500; ++trial) {
    Bytes bytes(random() % 2 == 0 ? protocol::kRequestSize : random() % 30);
    for (uint8_t& byte : bytes) byte = static_cast<uint8_t>(random());
    if (!bytes.empty() && random() % 4 != 0) bytes[0] = 1;
    Reader reader;
    reader.ask(device, 8);
    reader.take_frame(23);
    const uint8_t error = gw_transfer_request(&reader.transfer, &device.history, 400'000,
                                              random() % 4 != 0, bytes.data(), bytes.size());
    ++errors[error];
    if (error == 0) {
      ASSERT_EQ(decode(bytes.data(), bytes.size(), reader.request), protocol::AttError::kNone);
      reader.payload.clear();
      reader.index = 0;
    }
    while (reader.waiting()) ASSERT_NO_FATAL_FAILURE(reader.take_frame(23));
    EXPECT_FALSE(reader.samples.empty());
    reader.expect_true_to(device);
  }
  for (const int error : {0, 0x06, 0x0D, 0xFD, 0xFF}) EXPECT_GT(errors[error], 20) << error;
}

/// One turn of a link whose MTU changes at will and whose stack is often busy.
void step(const Device& device, Reader& reader, std::mt19937& random, uint32_t widest_mtu) {
  const auto mtu = [&] { return static_cast<uint16_t>(23 + random() % (widest_mtu - 22)); };
  if (!reader.waiting() || random() % 200 == 0) {
    return reader.ask(device, static_cast<uint8_t>(8 + random() % 2 * (random() % 121)));
  }
  if (random() % 3 == 0) reader.peek(mtu());
  reader.take_frame(mtu());
}

TEST(Transfer, TwoReadersAtAnyMtuMissOnlyWhatIsOverwritten) {
  int gaps = 0;
  for (uint32_t seed = 0; seed < 24; ++seed) {
    std::mt19937 random(seed);
    NorFlash flash({512U << seed % 3, 3, 1U << seed % 7, 10'000});
    Device device;
    if (seed % 2 == 0) {
      device.open_ram(512 + random() % 4000);
    } else {
      ASSERT_EQ(device.boot(flash.hal()), GW_HISTORY_OK);
    }
    Reader readers[2];
    for (int turn = 0; turn < 600; ++turn) {
      device.add_many(random() % 100 == 0 ? 200 : static_cast<int>(random() % 2));
      const size_t which = random() % 2;
      Reader& reader = readers[which];
      uint32_t expected = reader.from;
      size_t seen = reader.samples.size();
      ASSERT_NO_FATAL_FAILURE(step(device, reader, random, which == 0 ? 30 : 600));
      for (; seen < reader.samples.size(); expected = reader.samples[seen++].number + 1) {
        if (reader.samples[seen].number == expected) continue;
        ++gaps;
        ASSERT_LE(reader.samples[seen].number, gw_history_oldest(&device.history)) << seed;
      }
    }
    for (Reader& reader : readers) {
      reader.catch_up(device);
      reader.expect_true_to(device);
      EXPECT_EQ(reader.samples.back(), device.last);
    }
    EXPECT_EQ(flash.breaches, 0);
  }
  EXPECT_GT(gaps, 50);
}

}  // namespace
}  // namespace gaugeway::test
