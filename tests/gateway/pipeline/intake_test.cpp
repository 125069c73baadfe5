#include "pipeline/intake.hpp"

#include <algorithm>
#include <random>

#include "analysis/findings.hpp"
#include "base/manual_scheduler.hpp"
#include "gateway/store/fixture.hpp"
#include "pipeline/resume.hpp"

namespace gaugeway::pipeline {
namespace {

using namespace std::chrono_literals;
using analysis::field;
using protocol::HistorySample;
using store::must;

constexpr int64_t kStart = 1'700'000'000'000;
const radio::Sender kSender{Address::parse("C0:BA:00:0A:1B:2C").value(), "iBattery"};

struct SetClock final : timeline::WallClock {
  int64_t offset_ms() const override { return offset; }
  bool synchronised() const override { return synced; }
  std::string boot_id() const override { return boot; }

  int64_t offset = kStart;
  bool synced = true;
  std::string boot = "first boot";
};

/// A gateway, and a device that takes a sample in each minute of its own clock.
class IntakeTest : public store::FolderTest {
 protected:
  IntakeTest() { restart(); }

  /// As after a kill.
  void restart(int64_t burst = Intake::kBurstSamples) {
    intake.reset();
    pipeline.reset();
    store.reset();
    store = must(store::Store::open(folder, config.store));
    pipeline = must(Pipeline::start(scheduler, clock, *store, config, {}));
    intake = std::make_unique<Intake>(*pipeline, burst);
  }

  int64_t true_ms() const { return kStart + scheduler.now().time_since_epoch().count(); }

  void live(int minutes) {
    for (int i = 0; i < minutes; ++i) {
      scheduler.advance(1min + slow_by);
      head.uptime_ms += 60'000;
      const protocol::Packet packet{.version = 3,
                                    .uptime_ms = static_cast<uint32_t>(head.uptime_ms),
                                    .voltage_mv = 3700 + static_cast<int32_t>(taken.size() % 7),
                                    .temperature_centi_c = 2300,
                                    .soc_centi_pct = 5000};
      ring.push_back({head.next++, head.boot_id, head.uptime_ms, packet});
      taken.push_back(true_ms());
    }
  }

  void reboot(Millis off) {
    scheduler.advance(off);
    ++head.boot_id;
    head.uptime_ms = 0;
  }

  /// One reply of up to 50 samples. False once there is no more to get.
  bool fetch() {
    const radio::Cursor cursor = intake->cursor(kSender.address);
    const uint32_t from = std::max(cursor.log_id == head.log_id ? cursor.next : 0, head.oldest);
    const auto rest =
        std::span(std::ranges::lower_bound(ring, from, {}, &HistorySample::number), ring.end());
    intake->take(kSender, {head, scheduler.now() - lag, scheduler.now(),
                           rest.first(std::min<size_t>(rest.size(), 50))});
    const radio::Cursor after = intake->cursor(kSender.address);
    return after != cursor && after.next < head.next;
  }

  void visit() {
    while (fetch()) {
    }
    pipeline->commit();
  }

  void stream(int minutes) {
    for (int i = 0; i < minutes; ++i) {
      live(1);
      uint8_t bytes[protocol::kMaxPacketSize];
      pipeline->receive(kSender.address, "iBattery",
                        {bytes, encode(ring.back().packet, bytes, sizeof bytes)}, i == 0);
    }
  }

  void expect_stored(int64_t within_ms = 2) {
    const std::vector<Record> records = on_disk();
    ASSERT_EQ(records.size(), taken.size());
    for (size_t i = 0; i < taken.size(); ++i) {
      ASSERT_LE(std::abs(records[i].sample.at.wall_ms - taken[i]), within_ms) << i;
      ASSERT_TRUE(i == 0 || records[i].sample.at.clock_ms > records[i - 1].sample.at.clock_ms);
    }
  }

  std::vector<Finding> anomalies(std::string_view type = "") {
    pipeline->commit();
    auto all = must(store->findings(1, analysis::kAnomaly, INT64_MIN));
    std::erase_if(all, [type](const Finding& each) { return !each.type.starts_with(type); });
    return all;
  }

  const store::Device& device() { return store->devices().at(1); }

  /// A Battery Service is read every `every`, and its level moves by `pace` points a day.
  void drain(double pace, Millis duration, Millis every = 1h) {
    for (; duration > 0ms; duration -= every) {
      scheduler.advance(every);
      level -= pace * static_cast<double>(every.count()) / 86'400'000;
      intake->take_level(kSender, static_cast<uint8_t>(std::lround(level)));
    }
  }

  /// From the disk, as a query would.
  analytics::RemainingLife life() {
    pipeline->commit();
    std::vector<Finding> unused;
    return must(
               resume_analysis(*must(store::Reader::open(folder)), 1, device().battery, 80, unused))
        .analyzer()
        .remaining_life({});
  }
  double days_left() { return life().remaining_days.value().value; }

  ManualScheduler scheduler;
  SetClock clock;
  config::Config config{.store = {.commit_interval = 1h}};
  std::unique_ptr<store::Store> store;
  std::unique_ptr<Pipeline> pipeline;
  std::unique_ptr<Intake> intake;

  protocol::HistoryHead head{.log_id = 7, .boot_id = 100};
  std::vector<HistorySample> ring;
  std::vector<int64_t> taken;  ///< The true times of the samples that should be stored.
  Millis slow_by{0};           ///< In each minute.
  Millis lag{0};
  double level = 100;
};

TEST_F(IntakeTest, KillsAtAnyPointLoseAndRepeatNothing) {
  std::mt19937 random(1);
  head.uptime_ms = (uint64_t{1} << 32) - 600'000;
  for (int round = 0; round < 40; ++round) {
    live(static_cast<int>(random() % 90));
    fetch();
    if (random() % 2 == 0) pipeline->commit();
    fetch();
    if (random() % 2 == 0) restart();
  }
  visit();
  expect_stored();
  EXPECT_EQ(device().duplicates, 0);
  EXPECT_TRUE(anomalies("history").empty());
}

TEST_F(IntakeTest, DriftOverALongAbsenceIsSpreadAcrossRestartsAndAGatewayReboot) {
  slow_by = 30ms;  // 500 ppm, or 43 s a day.
  live(1);
  visit();
  live(1440);
  fetch();
  pipeline->commit();
  restart();
  visit();
  live(1440);
  clock.boot = "second boot";
  restart();
  visit();
  expect_stored();
}

TEST_F(IntakeTest, ASlowReplyIsNarrowedByThePromptOneBefore) {
  live(1);
  visit();
  lag = 8s;
  live(2);
  visit();
  expect_stored(130);
}

TEST_F(IntakeTest, AStepOfTheClockIsNotTakenForDrift) {
  clock.offset -= 5000;
  clock.synced = false;
  live(1);
  visit();
  live(300);
  clock.offset = kStart;
  visit();
  expect_stored();
}

TEST_F(IntakeTest, AfterAPowerCutToBothTheOldBootKeepsItsTimesAndTheNewFollowsTheClock) {
  live(10);
  visit();
  live(10);
  reboot(5h);
  live(10);
  clock.boot = "second boot";
  clock.offset -= Millis(5h).count();
  clock.synced = false;
  restart();
  visit();
  clock.offset = kStart;
  pipeline->commit();
  expect_stored();
  EXPECT_TRUE(on_disk().at(20).sample.rebooted);
  EXPECT_TRUE(anomalies("time_estimated").empty());
}

TEST_F(IntakeTest, AStepAfterTheLastVisitStillCountsOnceBothHaveRebooted) {
  clock.offset -= 86'400'000;
  live(5);
  visit();
  clock.offset += 86'400'000;
  live(5);
  reboot(1min);
  live(5);
  clock.boot = "second boot";
  restart();
  visit();
  expect_stored();
}

TEST_F(IntakeTest, AClockThatWasAheadBeforeARebootDoesNotSqueezeTheDevicesNextBoot) {
  clock.offset += 600'000;
  live(5);
  visit();
  for (int64_t& wall_ms : taken) wall_ms += 600'000;
  reboot(1min);
  live(15);
  clock = {};
  clock.boot = "second boot";
  restart();
  visit();
  expect_stored();
}

TEST_F(IntakeTest, BootsThatWereNeverSeenAreAsLateAsTheyCanBeAndSaidToBeEstimates) {
  live(5);
  visit();
  live(5);
  for (const int minutes : {120, 70}) {
    reboot(1h);
    live(minutes);
  }
  reboot(1h);
  live(5);
  fetch();
  fetch();
  pipeline->commit();
  restart();
  visit();
  for (size_t i = 10; i < 200; ++i) taken[i] += Millis(i < 130 ? 2h : 1h).count();
  expect_stored();
  const auto said = anomalies("time_estimated");
  ASSERT_EQ(said.size(), 1U);
  EXPECT_EQ(field<double>(said[0], "value"), 190);
  EXPECT_EQ(said[0].start, on_disk().at(10).sample.at);
}

TEST_F(IntakeTest, OnlyWhatIsOverwrittenAfterFirstContactIsAGap) {
  live(30);
  head.oldest = 20;
  visit();
  EXPECT_TRUE(anomalies("history").empty());
  live(100);
  head.oldest = 67;
  visit();
  taken.erase(taken.begin() + 30, taken.begin() + 67);
  taken.erase(taken.begin(), taken.begin() + 20);
  restart();
  expect_stored();
  const auto gaps = anomalies("history_gap");
  ASSERT_EQ(gaps.size(), 1U);
  EXPECT_EQ(field<double>(gaps[0], "value"), 37);
  EXPECT_EQ(gaps[0].start.wall_ms, taken[9]);
  EXPECT_EQ(gaps[0].end.value().wall_ms, taken[10]);
  EXPECT_EQ(device().missed, 37);
}

TEST_F(IntakeTest, ALostRingIsAGapOfUnknownSize) {
  live(10);
  visit();
  reboot(1h);
  ring.clear();
  head = {.log_id = 8, .boot_id = head.boot_id};
  visit();
  restart();
  live(3);
  visit();
  expect_stored();
  const auto gaps = anomalies("history_gap");
  ASSERT_EQ(gaps.size(), 1U);
  EXPECT_FALSE(field<double>(gaps[0], "value"));
  EXPECT_EQ(device().unknown_gaps, 1);
}

TEST_F(IntakeTest, GainingAndLosingHistoryRepeatsNothing) {
  stream(70);
  live(5);
  visit();
  stream(5);
  live(5);
  reboot(1min);
  live(5);
  visit();
  expect_stored();
  EXPECT_TRUE(anomalies("history").empty());
}

TEST_F(IntakeTest, ALogIdThatFlapsRepeatsNothingAndIsReported) {
  live(60);
  reboot(0s);
  for (int flap = 0; flap < 4; ++flap) {
    live(10);
    head.log_id ^= 1U;
    visit();
  }
  expect_stored();
  EXPECT_TRUE(anomalies("history").empty());
  EXPECT_EQ(intake->progress().at(1).problem, "its log id changed within one boot");
}

TEST_F(IntakeTest, AFullDiskRefusesSamplesAndLeavesTheCursor) {
  live(10);
  fetch();
  {
    const store::FullDisk full;
    pipeline->commit();
    live(10);
    EXPECT_FALSE(fetch());
    EXPECT_EQ(intake->cursor(kSender.address).next, 10U);
  }
  pipeline->commit();
  visit();
  expect_stored();
}

TEST_F(IntakeTest, ImpossibleHeadsAndSamplesAreReportedAndLeftOut) {
  live(6);
  ring[1].uptime_ms = UINT64_MAX;
  ring[3].uptime_ms = 5;
  const uint64_t uptime_ms = std::exchange(head.uptime_ms, UINT64_MAX);
  visit();
  EXPECT_EQ(intake->cursor(kSender.address), radio::Cursor{});
  head.uptime_ms = uptime_ms;
  visit();
  taken.erase(taken.begin() + 3);
  taken.erase(taken.begin() + 1);
  expect_stored();
  EXPECT_EQ(device().malformed + device().duplicates, 3);
}

TEST_F(IntakeTest, RandomRepliesAreBoundedInNumberAndTime) {
  restart(500);
  std::mt19937_64 random(1);
  const auto any = [&random] { return random() >> (random() % 64); };
  const auto few = [&random] { return static_cast<uint32_t>(1 + random() % 6); };
  const Instant start = scheduler.now();
  for (int round = 0; round < 3000; ++round) {
    scheduler.advance(10ms);
    if (few() == 1) head = {.log_id = few(), .boot_id = few(), .uptime_ms = any()};
    ring.clear();
    for (int i = 0; i < 20; ++i) {
      ring.push_back(
          {head.next += few(), few() == 1 ? few() : head.boot_id, any(), {.version = 3}});
    }
    ++head.next;
    intake->take(kSender, {head, scheduler.now(), scheduler.now(), ring});
  }
  EXPECT_LT(anomalies("history").size(), 3U);
  const std::vector<Record> records = on_disk();
  EXPECT_GT(records.size(), 10U);
  EXPECT_LE(records.size(), 520 + (scheduler.now() - start) / Intake::kSampleCost);
  for (size_t i = 1; i < records.size(); ++i) {
    ASSERT_GT(records[i].sample.at.clock_ms, records[i - 1].sample.at.clock_ms);
    ASSERT_GT(records[i].sample.at.wall_ms, records[i - 1].sample.at.wall_ms);
    ASSERT_LE(records[i].sample.at.wall_ms, true_ms() + 1000);
  }
  EXPECT_GT(device().malformed, 1000);
}

TEST_F(IntakeTest, AVisitedDeviceIsSilentOnlyAfterThreeMissedTurnsAndUntilItIsHeard) {
  intake->expect_every(kSender.address, 1h);
  live(10);
  visit();
  live(170);
  visit();
  EXPECT_TRUE(anomalies("device_silent").empty());
  live(200);
  visit();
  const auto silences = anomalies("device_silent");
  ASSERT_EQ(silences.size(), 1U);
  EXPECT_EQ(silences[0].end.value().wall_ms, true_ms());
}

TEST_F(IntakeTest, InformationOutranksTheDefaultsAndYieldsToTheDevicesOwnSection) {
  using analytics::Chemistry;
  config.battery = {Chemistry::kLipo, 1, 500};
  config.devices[kSender.address] = {
      .battery = {Chemistry::kLipo, 1, 900}, .default_chemistry = true, .default_series = true};
  const protocol::DeviceInfo info{.chemistry = 4, .rated_mah = 100'000, .boot_id = 9};
  intake->describe(kSender, info);
  pipeline->commit();
  restart();
  EXPECT_EQ(device().info, info);
  EXPECT_EQ(device().battery, (analytics::Battery{Chemistry::kLfp, 1, 900}));
}

TEST_F(IntakeTest, TotalsAreKeptEveryFiveMinutesForAWeekAndThenDaily) {
  intake->describe(kSender, {.boot_id = head.boot_id});
  protocol::Totals totals{.flags = protocol::Totals::kHasTimeToEmpty, .to_empty_s = 90};
  const auto tell = [&](int minutes) {
    live(minutes);
    totals.uptime_ms = static_cast<uint32_t>(head.uptime_ms);
    intake->take(kSender, totals);
    visit();
  };
  for (int i = 0; i < 21; ++i) tell(1);
  auto kept = must(store->findings(1, analysis::kTotals, INT64_MIN));
  ASSERT_EQ(kept.size(), 5U);
  EXPECT_EQ(kept.back().start.wall_ms, taken.back());
  EXPECT_EQ(kept.back().fields, (std::vector<Field>{{"time_to_empty_s", 90.0}}));
  for (int i = 0; i < 40; ++i) tell(360);
  must(store->seal());
  EXPECT_EQ(must(store->findings(1, analysis::kTotals, INT64_MIN)).size(), 29U + 3U);
}

TEST_F(IntakeTest, ALevelAloneGivesTheEmptyDateAlsoAfterANewCellOrARecharge) {
  drain(0.25, 4 * 24h, 6h);
  EXPECT_EQ(life().status, analytics::LifeStatus::kNotEnoughData);
  drain(0.25, 36 * 24h, 6h);
  EXPECT_NEAR(days_left(), 360, 36);

  level = 100;
  drain(4, 2h);
  EXPECT_EQ(life().basis, analytics::Basis::kStateOfCharge);
  drain(4, 15 * 24h);
  EXPECT_NEAR(days_left(), 10, 1);

  drain(-600, 2h, 15min);
  drain(0, 24h);
  EXPECT_NEAR(days_left(), 22.5, 2) << "at the pace of the last descent";
  drain(8, 3 * 24h);
  EXPECT_NEAR(days_left(), 8.2, 0.8);

  EXPECT_TRUE(anomalies().empty());
  const analytics::Sample last = on_disk().back().sample;
  EXPECT_EQ(last, (analytics::Sample{.at = last.at, .soc_centi_pct = 6600}));
}

}  // namespace
}  // namespace gaugeway::pipeline
