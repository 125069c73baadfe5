#include <sqlite3.h>

#include "base/manual_scheduler.hpp"
#include "gateway/store/fixture.hpp"
#include "pipeline/resume.hpp"
#include "pipeline/sink_gate.hpp"

namespace gaugeway::pipeline {
namespace {

using namespace std::chrono_literals;
using store::must;

constexpr int64_t kTrueOffset = 1'700'000'000'000;
const Address kFirst = Address::parse("C0:BA:00:0A:1B:2C").value();
const Address kSecond = Address::parse("D0:00:00:0A:1B:2C").value();

struct FakeClock final : timeline::WallClock {
  int64_t offset_ms() const override { return offset; }
  bool synchronised() const override { return synced; }
  std::string boot_id() const override { return boot; }

  int64_t offset = kTrueOffset;
  bool synced = true;
  std::string boot = "first boot";
};

class PipelineTest : public store::FolderTest {
 protected:
  PipelineTest() { restart(false); }

  void restart(bool cleanly) {
    if (cleanly) must(pipeline->stop());
    pipeline.reset();
    store.reset();
    store = must(store::Store::open(folder, config.store));
    pipeline = must(Pipeline::start(scheduler, clock, *store, config, {}));
  }

  void send(const Address& from = kFirst, bool first_on_link = false) {
    uint8_t bytes[protocol::kMaxPacketSize];
    pipeline->receive(from, "iBattery", {bytes, protocol::encode(packet, bytes, sizeof bytes)},
                      first_on_link);
  }

  /// One packet every 100 ms, the daemon's way.
  void gather(int count) {
    for (; count > 0; --count) {
      scheduler.advance(100ms);
      packet.uptime_ms += 100;
      uint8_t bytes[protocol::kMaxPacketSize];
      pipeline->gather(kFirst, "iBattery", {bytes, protocol::encode(packet, bytes, sizeof bytes)},
                       false);
    }
  }

  /// One packet every 2 s.
  void stream(Millis duration) {
    for (; duration > 0s; duration -= 2s) {
      scheduler.advance(2s);
      packet.uptime_ms += 2000;
      send();
    }
  }

  const store::Device& device(store::DeviceId id = 1) { return store->devices().at(id); }

  void expect_true_times(size_t count) {
    const std::vector<Record> records = on_disk();
    ASSERT_EQ(records.size(), count);
    for (const Record& record : records) {
      ASSERT_EQ(record.sample.at.wall_ms, kTrueOffset + record.uptime_ms.value() - 1'000'000);
    }
  }

  ManualScheduler scheduler;
  FakeClock clock;
  config::Config config;
  std::unique_ptr<store::Store> store;
  std::unique_ptr<Pipeline> pipeline;
  protocol::Packet packet{.version = 3,
                          .uptime_ms = 1'000'000,
                          .voltage_mv = 3800,
                          .temperature_centi_c = 2300,
                          .soc_centi_pct = 5000};
};

TEST_F(PipelineTest, NoSampleWaitsLongerThanTheCommitInterval) {
  for (size_t sent = 1; sent <= 40; ++sent) {
    stream(2s);
    ASSERT_GE(store->series(1).committed() + 5, sent);
  }
  scheduler.advance(10s);
  expect_true_times(40);
}

TEST_F(PipelineTest, TheSamplesOfAllDevicesShareOneCommitInEachInterval) {
  int commits = 0;
  pipeline.reset();
  pipeline = must(Pipeline::start(scheduler, clock, *store, config, [&commits] { ++commits; }));
  for (int i = 0; i < 300; ++i) {
    stream(2s);
    send(kSecond);
  }
  EXPECT_NEAR(commits, 60, 2);
  EXPECT_GE(store->series(1).committed() + store->series(2).committed(), 590);
}

TEST_F(PipelineTest, GatheredPacketsWaitBrieflyButNeverBeyondACommitOrAStop) {
  gather(3);
  EXPECT_EQ(store->series(1).size(), 1);
  scheduler.advance(Inbox::kLongestWait);
  EXPECT_EQ(store->series(1).size(), 3);
  gather(2);
  ASSERT_LT(store->series(1).size(), 5);
  pipeline->commit();
  EXPECT_EQ(store->series(1).committed(), 5);
  gather(2);
  restart(true);
  expect_true_times(7);
  EXPECT_EQ(device().name, "iBattery-0A1B2C");
}

TEST_F(PipelineTest, AGatheredPacketWithNoUptimeIsStampedAsItCame) {
  packet.status_flags = protocol::kUptimeFailed;
  for (int i = 0; i < 20; ++i) {
    ++packet.voltage_mv;
    gather(1);
  }
  restart(true);
  const std::vector<Record> records = on_disk();
  ASSERT_EQ(records.size(), 20U);
  for (size_t i = 1; i < records.size(); ++i) {
    EXPECT_EQ(records[i].sample.at.wall_ms - records[i - 1].sample.at.wall_ms, 100);
  }
}

TEST(Inbox, PacketsComeOutOnceAndInOrderThoughItFillsAndItsHandlerEmptiesIt) {
  ManualScheduler scheduler;
  std::vector<std::string> sent;
  std::vector<std::string> handled;
  Inbox inbox(scheduler, [&](const Arrival& arrival) {
    handled.push_back(std::string(arrival.advertised_name) + "/" +
                      std::string(arrival.packet.begin(), arrival.packet.end()));
    if (handled.size() % 7 == 0) inbox.empty_out();
  });
  for (size_t i = 0; i < 1000; ++i) {
    const std::string name = std::to_string(i);
    const std::vector<uint8_t> packet(i % 513, 'x');
    sent.push_back(name + "/" + std::string(packet.size(), 'x'));
    inbox.put({kFirst, name, packet, i == 999, scheduler.now()});
    ASSERT_LT(sent.size() - handled.size(), Inbox::kCapacity);
  }
  EXPECT_EQ(handled, sent);
}

TEST_F(PipelineTest, TheJournalIsSealedEveryHour) {
  stream(61min);
  EXPECT_GE(store->series(1).sealed(), 1799);
  EXPECT_LT(store->unsealed(), 31);
}

TEST_F(PipelineTest, AMalformedPacketIsCountedAndLoggedAndABlankReadIsNot) {
  pipeline->receive(kFirst, "", std::vector<uint8_t>(20, 0), true);
  pipeline->receive(kFirst, "", std::vector<uint8_t>(20, 3), true);
  stream(2s);
  restart(true);
  EXPECT_EQ(device().malformed, 1);
  EXPECT_EQ(on_disk().size(), 1U);
  EXPECT_NE(logged.find("a version 3 packet has 32 bytes, not 20"), std::string::npos);
}

TEST_F(PipelineTest, TheValueThatIsReadAgainAfterARestartIsNotStoredTwice) {
  stream(10s);
  restart(true);
  send(kFirst, true);
  stream(10s);
  restart(true);
  expect_true_times(10);
  EXPECT_EQ(device().duplicates, 1);
}

TEST_F(PipelineTest, OnceADeviceHasShownACurrentItsZerosAreReadings) {
  stream(2s);
  packet.current_centi_ma = 5;
  stream(2s);
  restart(true);
  packet.current_centi_ma = 0;
  stream(2s);
  restart(true);
  EXPECT_EQ(on_disk().at(0).sample.current_centi_ma, std::nullopt);
  EXPECT_EQ(on_disk().at(2).sample.current_centi_ma, 0);
}

TEST_F(PipelineTest, AGatewayThatBootsInThePastRestampsSamplesAndOpenAlarms) {
  stream(20s);
  clock.boot = "second boot";
  must(pipeline->stop());
  clock.offset -= 86'400'000;
  clock.synced = false;
  restart(false);
  packet.temperature_centi_c = 6000;
  stream(3h);
  clock.offset = kTrueOffset;
  stream(20s);
  packet.temperature_centi_c = 2300;
  stream(30min);
  restart(true);
  expect_true_times(10 + 5400 + 10 + 900);
  const auto alarms = must(store->findings(1, "anomaly", 0));
  ASSERT_FALSE(alarms.empty());
  for (const Finding& alarm : alarms) {
    EXPECT_NEAR(static_cast<double>(alarm.start.wall_ms - kTrueOffset), 22'000, 10'000);
    EXPECT_TRUE(alarm.end);
  }
}

TEST_F(PipelineTest, AStepWhileTheDaemonIsDownIsFollowedToo) {
  clock.offset -= 3'600'000;
  stream(20s);
  must(pipeline->stop());
  clock.offset = kTrueOffset;
  restart(false);
  expect_true_times(10);
}

TEST_F(PipelineTest, AfterARestartThatHidesAStepEitherWayNewSamplesFollowTheClockAtOnce) {
  stream(10s);
  for (const int64_t step_ms : {600'000, -1'200'000}) {
    store->settle();
    clock.offset += step_ms;
    restart(true);
    send(kFirst, true);
    stream(4s);
    EXPECT_EQ(store->series(1).last().value().sample.at.wall_ms,
              clock.offset + scheduler.now().time_since_epoch().count());
  }
}

TEST_F(PipelineTest, TheAnalyticsAfterKillsAreThoseOfOneUnbrokenRun) {
  packet.current_centi_ma = 100'000;
  for (int part = 0; part < 6; ++part) {
    packet.voltage_mv -= 50;
    stream(25min);
    pipeline->commit();
    restart(false);
  }
  std::vector<Finding> unused;
  analysis::DeviceAnalysis unbroken({}, 80);
  for (const Record& record : on_disk()) unbroken.add(record.sample, unused);
  EXPECT_EQ(must(resume_analysis(*store, 1, {}, 80, unused)).save(), unbroken.save());
}

TEST_F(PipelineTest, ADamagedBlockInItsHistoryDoesNotStopADevice) {
  stream(20s);
  restart(true);
  store::Database(store->file(), SQLITE_OPEN_READWRITE)
      .script("UPDATE raw SET data = x'00'; DELETE FROM analysis");
  stream(20s);
  EXPECT_EQ(store->series(1).size(), 20);
  EXPECT_NE(logged.find("is damaged"), std::string::npos);
}

TEST_F(PipelineTest, AFullDiskIsReportedAndLosesNothingOnceItClears) {
  stream(20s);
  {
    const store::FullDisk full;
    stream(2h);
  }
  EXPECT_NE(pipeline->problem().find("disk is full"), std::string::npos);
  scheduler.advance(10s);
  EXPECT_EQ(pipeline->problem(), "");
  expect_true_times(3610);
  EXPECT_LT(std::count(logged.begin(), logged.end(), '\n'), 40);
}

TEST_F(PipelineTest, TwoDevicesThatWouldShareANameGetOneEach) {
  send(kFirst);
  send(kSecond);
  restart(true);
  send(kSecond);
  EXPECT_EQ(device(1).name, "iBattery-0A1B2C");
  EXPECT_EQ(device(2).name, "iBattery-D000000A1B2C");
}

TEST_F(PipelineTest, AliasesAndBatteriesApplyAtStartEvenWhenSwapped) {
  config.devices = {{kFirst, {"left"}}, {kSecond, {"right"}}};
  send(kFirst);
  send(kSecond);
  config.devices = {{kFirst, {"right", {.rated_mah = 2000}}}, {kSecond, {"left"}}};
  restart(true);
  EXPECT_EQ(device(1).name, "right");
  EXPECT_EQ(device(1).battery.rated_mah, 2000);
  EXPECT_EQ(device(2).name, "left");
}

TEST_F(PipelineTest, ANewBoardTakesOverTheSeriesOfADeviceName) {
  config.radio.device_name = "iBattery";
  send(kFirst);
  EXPECT_EQ(device(1).name, "iBattery");
  restart(true);
  send(kSecond);
  EXPECT_EQ(device(1).name, "iBattery-0A1B2C");
  EXPECT_EQ(device(2).name, "iBattery");
}

class GateTest : public PipelineTest {
 protected:
  /// How long after `delay` the first batch comes.
  Millis time_to_deliver(Millis delay, std::optional<Millis> synchronised_after) {
    clock.synced = false;
    std::function<void()> take;
    SinkGate gate(*must(store->feed("sink")), *pipeline, scheduler, clock, config.clock_sync_wait,
                  [&take] { take(); });
    stream(delay);
    const Instant start = scheduler.now();
    std::optional<Millis> waited;
    take = [&] {
      batch = must(gate.take(1'000'000));
      if (!batch.empty()) waited = scheduler.now() - start;
    };
    const Handle step = scheduler.after(synchronised_after.value_or(1h), [this] {
      clock.synced = true;
      clock.offset += 5000;
    });
    take();
    scheduler.advance(1min);
    return waited.value();
  }

  Batch batch;
};

TEST_F(GateTest, DeliveryWaitsForTheClockAndThenHasTheNewTimes) {
  EXPECT_EQ(time_to_deliver(2h, 4500ms), 5s);
  EXPECT_EQ(batch.samples.at(0).records.at(0).sample.at.wall_ms, kTrueOffset + 2000 + 5000);
}

TEST_F(GateTest, AClockThatIsNeverSynchronisedCostsThirtySeconds) {
  EXPECT_EQ(time_to_deliver(20s, std::nullopt), 30s);
}

TEST_F(GateTest, AMachineThatHasLongBeenUpDoesNotWait) {
  scheduler.advance(1h);
  EXPECT_EQ(time_to_deliver(20s, std::nullopt), 0s);
}

}  // namespace
}  // namespace gaugeway::pipeline
