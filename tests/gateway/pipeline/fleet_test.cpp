#include "analysis/findings.hpp"
#include "base/manual_scheduler.hpp"
#include "gateway/store/fixture.hpp"
#include "pipeline/pipeline.hpp"

namespace gaugeway::pipeline {
namespace {

using namespace std::chrono_literals;
using analysis::field;
using store::must;

constexpr int64_t kOffset = 1'700'000'000'000;
const Address kDevice = Address::parse("C0:BA:00:0A:1B:2C").value();

struct SetClock final : timeline::WallClock {
  int64_t offset_ms() const override { return offset; }
  bool synchronised() const override { return false; }
  std::string boot_id() const override { return "boot"; }

  int64_t offset = kOffset;
};

/// A cell of 1,000 mAh that loses this many points a cycle.
analytics::Analyzer aged(double points_per_cycle, int cycles, const std::string& model = "a") {
  analytics::Analyzer analyzer({.rated_mah = 1000, .model = model});
  for (int64_t i = 1; i <= cycles; ++i) {
    analyzer.add_capacity({kOffset + i, i}, i,
                          1000 - 10 * points_per_cycle * static_cast<double>(i));
  }
  return analyzer;
}

class Fleet : public store::FolderTest {
 protected:
  Fleet() {
    config.store.commit_interval = 1h;
    restart();
  }

  void restart(Millis off = 0s) {
    if (pipeline) must(pipeline->stop());
    pipeline.reset();
    store.reset();
    scheduler.advance(off);
    store = must(store::Store::open(folder, config.store));
    pipeline = must(Pipeline::start(scheduler, clock, *store, config, {}));
  }

  void stream(int packets, Millis interval) {
    for (int i = 0; i < packets; ++i) {
      scheduler.advance(interval);
      const protocol::Packet packet{
          .version = 3,
          .uptime_ms = static_cast<uint32_t>(scheduler.now().time_since_epoch().count()),
          .voltage_mv = 3800,
          .temperature_centi_c = 2300,
          .soc_centi_pct = 5000};
      uint8_t bytes[protocol::kMaxPacketSize];
      pipeline->receive(kDevice, "", {bytes, protocol::encode(packet, bytes, sizeof bytes)}, false);
    }
  }

  std::vector<Finding> anomalies_after(Millis wait, store::DeviceId id = 1) {
    scheduler.advance(wait);
    return must(store->findings(id, "anomaly", 0));
  }

  void import(store::DeviceId id, const analytics::Analyzer& analyzer) {
    const bool known = store->devices().contains(id);
    if (!known)
      store->put_device({.name = std::to_string(id), .battery = {.rated_mah = 1000, .model = "a"}});
    Record record{.sample = {.at = analyzer.last_sample().value(), .voltage_mv = 3800}};
    must(store->append(id, record));
    store->put_checkpoint(id, analyzer.save());
  }

  ManualScheduler scheduler;
  SetClock clock;
  config::Config config;
  std::unique_ptr<store::Store> store;
  std::unique_ptr<Pipeline> pipeline;
};

TEST_F(Fleet, ASilenceIsOneEpisodeThatOutlastsRestartsAndEndsWithTheNextSample) {
  stream(20, 2s);
  EXPECT_TRUE(anomalies_after(290s).empty());
  const Finding open = anomalies_after(30s).at(0);
  EXPECT_EQ(open.type, "device_silent");
  EXPECT_EQ(open.start.wall_ms, kOffset + 40'000);
  EXPECT_EQ(field<double>(open, "value"), 2);
  restart(1h);
  EXPECT_EQ(anomalies_after(1h), std::vector{open});
  stream(1, 2s);
  const auto all = anomalies_after(2s);
  ASSERT_EQ(all.size(), 1U);
  EXPECT_EQ(all[0].end, store->series(1).last().value().sample.at);
  EXPECT_EQ(field<bool>(all[0], "active"), false);
  EXPECT_EQ(anomalies_after(6min).size(), 2U);
}

TEST_F(Fleet, AReloadThatLeavesADeviceOutEndsItsSilenceUntilItIsAllowedAgain) {
  stream(20, 2s);
  EXPECT_FALSE(anomalies_after(6min).at(0).end);
  config.radio.allow = {Address::parse("C0:BA:00:00:00:09").value()};
  pipeline->reconfigure();
  EXPECT_TRUE(anomalies_after(1s).at(0).end);
  stream(1, 2s);
  EXPECT_EQ(anomalies_after(48h).size(), 1U);
  config.radio.allow.clear();
  pipeline->reconfigure();
  EXPECT_EQ(anomalies_after(6min).size(), 2U);
}

TEST_F(Fleet, AReloadChangesTheLimitOnSilenceWithoutRestartingItsClock) {
  stream(20, 2s);
  EXPECT_TRUE(anomalies_after(2min).empty());
  config.battery.limits.silent_after_s = 100;
  pipeline->reconfigure();
  EXPECT_EQ(anomalies_after(20s).size(), 1U);
  pipeline->reconfigure();
  EXPECT_FALSE(anomalies_after(1h).at(0).end);
}

TEST_F(Fleet, APipelineIsStalledOnlyOnceItsCommitsStopBeingTried) {
  scheduler.advance(48h);
  EXPECT_FALSE(pipeline->is_stalled());
  must(pipeline->stop());
  scheduler.advance(62min);
  EXPECT_TRUE(pipeline->is_stalled());
}

TEST_F(Fleet, ASlowDeviceIsJudgedByItsOwnIntervalEvenAfterARestart) {
  stream(10, 30min);
  restart();
  EXPECT_TRUE(anomalies_after(170min).empty());
  EXPECT_EQ(anomalies_after(20min).size(), 1U);
}

TEST_F(Fleet, TimeWithTheGatewayOffOrDeafIsNoDevicesSilence) {
  stream(20, 2s);
  restart(48h);
  EXPECT_TRUE(anomalies_after(4min).empty());
  bool has_adapter = false;
  pipeline->listen_while([&has_adapter] { return has_adapter; });
  EXPECT_TRUE(anomalies_after(2h).empty());
  has_adapter = true;
  EXPECT_TRUE(anomalies_after(4min).empty());
  EXPECT_EQ(anomalies_after(2min).size(), 1U);
}

TEST_F(Fleet, ADeviceThatIsVisitedInTurnMayMissTwoVisits) {
  pipeline->expect_every(kDevice, 1h);
  stream(20, 2s);
  EXPECT_TRUE(anomalies_after(179min).empty());
  EXPECT_EQ(anomalies_after(2min).size(), 1U);
}

TEST_F(Fleet, TheUserCanShortenTheSilenceOrEndTheWatch) {
  config.battery.limits.silent_after_s = 30;
  stream(20, 2s);
  EXPECT_FALSE(anomalies_after(1min).at(0).end);
  config.battery.limits.silent_after_s = 0;
  restart();
  const auto all = anomalies_after(25h);
  ASSERT_EQ(all.size(), 1U);
  EXPECT_TRUE(all[0].end);
}

TEST_F(Fleet, TheStoreKeepsEveryLimitForTheQueries) {
  config.battery.limits = {1, 9, 50, -4, 5, 6, -7, 80, 9, 10, 11, 12, 13, 14, 15};
  stream(1, 2s);
  pipeline->commit();
  EXPECT_EQ(must(store::Reader::open(folder))->devices().at(1).battery, config.battery);
}

TEST_F(Fleet, ADeviceThatIsNoLongerAllowedIsNotMissed) {
  stream(20, 2s);
  config.radio.allow = {Address::parse("D0:00:00:0A:1B:2C").value()};
  restart();
  EXPECT_TRUE(anomalies_after(1h).empty());
}

TEST_F(Fleet, ASilenceKeepsItsPlaceWhenTheClockSteps) {
  stream(20, 2s);
  scheduler.advance(10min);
  clock.offset += 86'400'000;
  pipeline->follow_clock();
  stream(1, 2s);
  EXPECT_EQ(anomalies_after(2s).at(0).start.wall_ms, clock.offset + 40'000);
}

TEST_F(Fleet, AnImportedOutlierIsStoredOnceAndClosesWhenItsPeersProveAsBad) {
  for (const int id : {1, 2, 3, 4}) import(id, aged(id == 1 ? 0.15 : 0.03 + 0.002 * id, 100));
  restart();
  const Finding open = anomalies_after(1min).at(0);
  EXPECT_EQ(open.type, "model_outlier");
  EXPECT_NEAR(field<double>(open, "value").value(), 11.4, 0.6);
  restart();
  EXPECT_EQ(anomalies_after(25h), std::vector{open});
  EXPECT_TRUE(anomalies_after(0s, 2).empty());

  for (const int id : {5, 6, 7, 8}) import(id, aged(0.15, 100));
  restart();
  EXPECT_TRUE(anomalies_after(1min).at(0).end);
}

TEST(Outliers, OnlyEnoughRealPeersOfTheSameModelAndAgeMakeOne) {
  const auto stands_out = [](const analytics::Analyzer& peer, int peers, bool simulated = false,
                             const analytics::Limits& limits = {}) {
    analysis::Outliers outliers;
    outliers.update(0, false, limits, aged(0.15, 100));
    for (int id = 1; id <= peers; ++id) outliers.update(id, simulated, {}, peer);
    return outliers.review(0, {}).has_value();
  };
  EXPECT_TRUE(stands_out(aged(0.03, 900), 3));
  EXPECT_FALSE(stands_out(aged(0.03, 900), 2));
  EXPECT_FALSE(stands_out(aged(0.03, 900), 3, true));
  EXPECT_FALSE(stands_out(aged(0.03, 900, "b"), 3));
  EXPECT_FALSE(stands_out(aged(0.03, 20), 3));
  EXPECT_FALSE(stands_out(aged(0.12, 100), 3));
  EXPECT_FALSE(stands_out(aged(0.4, 100), 3));
  EXPECT_FALSE(stands_out(aged(0.03, 900), 3, false, {.outlier_points = 15}));
}

}  // namespace
}  // namespace gaugeway::pipeline
