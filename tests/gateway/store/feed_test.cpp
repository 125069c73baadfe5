#include <sqlite3.h>

#include <random>

#include "gateway/store/fixture.hpp"

namespace gaugeway::store {
namespace {

class FeedTest : public StoreTest {
 protected:
  Feed& feed() { return *must(store->feed("sink")); }

  /// The samples of device 1 in the next batch.
  std::vector<Record> take(size_t limit) {
    std::vector<Record> records;
    for (const auto& samples : must(feed().take(limit)).samples) {
      if (samples.device != "one") continue;
      records.insert(records.end(), samples.records.begin(), samples.records.end());
    }
    return records;
  }

  size_t drain() {
    size_t count = 0;
    for (size_t size = 0; (size = take(5000).size()) > 0; feed().delivered()) count += size;
    return count;
  }

  SinkProgress progress() { return must(must(Reader::open(folder))->sinks()).at(0); }
};

TEST_F(FeedTest, OnlyCommittedSamplesAreOfferedAndEachUntilItIsDelivered) {
  append(5);
  EXPECT_TRUE(take(100).empty());
  must(store->commit());
  EXPECT_EQ(take(100), appended);
  feed().give_back(true);
  EXPECT_EQ(take(100), appended);
  feed().delivered();
  must(store->commit());
  reopen();
  EXPECT_TRUE(take(100).empty());
}

TEST_F(FeedTest, BehindABacklogTheNewestSamplesGoFirst) {
  append(10'000);
  must(store->seal());
  for (int batch = 0; batch < 3; ++batch) {
    append(2);
    must(store->commit());
    const std::vector<Record> records = take(100);
    EXPECT_EQ(records.size(), 100U);
    EXPECT_EQ(std::count(records.begin(), records.end(), appended.back()), 1);
    feed().delivered();
  }
  EXPECT_EQ(drain(), 10'006U - 300U);
}

TEST_F(FeedTest, AFindingComesAgainWhenItChanges) {
  Finding finding{"anomaly", "hot", {1, 1}};
  for (int round = 0; round < 2; ++round) {
    store->put_finding(2, finding);
    must(store->commit());
    const Batch batch = must(feed().take(1));
    ASSERT_EQ(batch.findings.size(), 1U);
    EXPECT_EQ(batch.findings[0].device, "two");
    EXPECT_EQ(batch.findings[0].finding, finding);
    feed().delivered();
    EXPECT_TRUE(must(feed().take(1)).empty());
    finding.end = {2, 2};
  }
}

TEST_F(FeedTest, WhatMayHaveArrivedKeepsItsTimeThroughAStepAndTheRestMoves) {
  append(5);
  must(store->commit());
  take(100);
  feed().give_back(true);
  append(5);
  must(store->commit());
  EXPECT_EQ(take(100).size(), 5U);
  feed().give_back(true);
  must(store->set_clock("boot", 60'000));
  for (size_t i = 5; i < 10; ++i) appended[i].sample.at.wall_ms += 60'000;
  EXPECT_EQ(on_disk(), appended);
}

TEST_F(FeedTest, WhatCertainlyDidNotArriveMovesWithAStep) {
  append(1);
  must(store->commit());
  take(100);
  feed().give_back(false);
  must(store->set_clock("boot", 60'000));
  EXPECT_EQ(take(100).at(0).sample.at.wall_ms, kStart + 60'000);
}

TEST_F(FeedTest, NoSampleWaitsForASinkOfFindingsOrIsLostToIt) {
  settings.max_raw_bytes = 1;
  reopen();
  store->put_device({.name = "one"});
  Feed& findings = *must(store->feed("sink", Feed::Content::kFindings));
  append(10);
  store->put_finding(1, {.kind = "anomaly"});
  must(store->commit());
  const Batch batch = must(findings.take(100));
  EXPECT_EQ(batch.findings.size(), 1U);
  EXPECT_TRUE(batch.samples.empty());
  EXPECT_EQ(progress().backlog, 0);
  must(store->seal());
  EXPECT_TRUE(on_disk().empty());
  EXPECT_EQ(progress().lost, 0);
}

TEST_F(FeedTest, NothingWaitsForARemovedSinkAndItResumesIfItComesBack) {
  append(5);
  must(store->commit());
  EXPECT_EQ(drain(), 5U);
  must(store->commit());
  reopen();
  append(3);
  store->put_finding(1, {.kind = "anomaly"});
  must(store->commit());
  EXPECT_EQ(progress().backlog, 0);
  must(feed().take(100));
  EXPECT_TRUE(store->own_feed("sink").is_past(0));
  EXPECT_EQ(store->backlog("sink"), 3);
  store->retire("sink");
  must(store->commit());
  EXPECT_EQ(progress().backlog, 0);
}

TEST_F(FeedTest, AMemoIsKeptOnlyOnceCommittedAndOnlyForItsSink) {
  const auto memo = [this](const std::string& sink) -> Memo& {
    must(store->feed(sink));
    return store->own_feed(sink).memo();
  };
  memo("sink").set("kept", 1);
  memo("sink").set("forgotten", 2);
  must(store->commit());
  memo("sink").set("forgotten", std::nullopt);
  must(store->commit());
  memo("sink").set("kept", 3);
  reopen();
  EXPECT_EQ(memo("sink").get("kept"), 1);
  EXPECT_EQ(memo("sink").get("forgotten"), std::nullopt);
  EXPECT_EQ(memo("sin").get("kept"), std::nullopt);
}

TEST_F(FeedTest, AtTheSizeCapDeliveredSamplesGoFirstAndTheirSummariesStay) {
  append(2048);
  must(store->seal());
  const int64_t block_bytes = must(store->blocks(1, {})).at(0).raw_bytes;
  append(2048);
  must(store->seal());
  {
    // The newer block is delivered, the older one not.
    Database db(folder / "gaugeway.db", SQLITE_OPEN_READWRITE);
    SinkCursor cursor;
    cursor.done[1].add({2048, 4096});
    save_cursor(db, "sink", cursor);
  }
  settings.max_raw_bytes = block_bytes * 3 / 2;
  reopen();
  must(store->seal());
  EXPECT_EQ(on_disk(), std::vector(appended.begin(), appended.begin() + 2048));
  EXPECT_EQ(progress().lost, 0);
  const Block dropped = must(store->blocks(1, {})).at(1);
  EXPECT_EQ(dropped.raw_bytes, 0);
  EXPECT_EQ(dropped.summary[0].value().min, 3000);
  EXPECT_EQ(dropped.summary[1], std::nullopt);

  feed();
  append(2048);
  must(store->seal());
  EXPECT_EQ(progress().lost, 2048);
  EXPECT_EQ(progress().backlog, 2048);
  EXPECT_NE(logged.find("2048 samples were dropped"), std::string::npos);
  EXPECT_EQ(drain(), 2048U);
}

TEST_F(FeedTest, WhatTheCapTakesFromABatchThatThenArrivesIsNotLost) {
  must(store->commit());
  settings.max_raw_bytes = 0;
  reopen();
  feed();
  append(10);
  must(store->commit());
  EXPECT_EQ(take(4).size(), 4U);
  must(store->seal());
  feed().delivered();
  must(store->commit());
  EXPECT_EQ(progress().lost, 6);
  EXPECT_EQ(progress().backlog, 0);
}

TEST_F(FeedTest, ANewSinkIsOwedWhatRemainsAndHasLostNothing) {
  settings.max_raw_bytes = 0;
  must(store->commit());
  reopen();
  append(100);
  must(store->seal());
  append(7);
  must(store->commit());
  EXPECT_EQ(drain(), 7U);
  must(store->commit());
  EXPECT_EQ(progress().lost, 0);
}

TEST_F(FeedTest, ADamagedBlockIsCountedAsLostAndBlocksNothing) {
  append(3000);
  must(store->seal());
  Database(folder / "gaugeway.db", SQLITE_OPEN_READWRITE)
      .script("UPDATE raw SET data = x'00' WHERE block = 1");
  EXPECT_EQ(drain(), 3000U - 2048U);
  must(store->commit());
  EXPECT_EQ(progress().lost, 2048);
  EXPECT_EQ(progress().backlog, 0);
}

TEST_F(FeedTest, WhatTheServerRefusedIsKeptWithItsReason) {
  feed().set_aside("a line", "a reason", 3);
  must(store->commit());
  EXPECT_EQ(progress().set_aside, 3);
  EXPECT_EQ(progress().last_refusal.value().reason, "a reason");
}

TEST_F(FeedTest, ThroughKillsStepsAndFailuresEachStoredSampleArrivesWithOneTime) {
  std::mt19937 random(7);
  const auto up_to = [&random](int most) { return std::uniform_int_distribution(1, most)(random); };
  std::map<int64_t, int64_t> arrived;  // Wall time by clock.
  int64_t offset_ms = 0;
  const auto send = [&](int outcome) {
    for (const Record& record : take(up_to(60))) {
      const analytics::Moment at = record.sample.at;
      if (outcome != 1) {
        EXPECT_EQ(arrived.emplace(at.clock_ms, at.wall_ms).first->second, at.wall_ms);
      }
    }
    outcome <= 2 ? feed().give_back(outcome == 2) : feed().delivered();
  };
  for (int round = 0; round < 600; ++round) {
    const int action = up_to(20);
    if (action <= 7) append(up_to(30), 1 + up_to(4) / 4, offset_ms);
    if (action > 7 && action <= 11) must(action == 11 ? store->seal() : store->commit());
    if (action > 11 && action <= 17) send(up_to(5));
    if (action == 18) must(store->set_clock("boot", offset_ms += 2000 * (up_to(100) - 50)));
    if (action == 19) must(store->close());
    if (action >= 19) reopen();
  }
  must(store->commit());
  for (feed(); store->backlog("sink") > 0;) send(3);

  std::map<int64_t, int64_t> stored;
  std::set<int64_t> times;
  for (const Record& record : on_disk()) {
    stored[record.sample.at.clock_ms] = record.sample.at.wall_ms;
    times.insert(record.sample.at.wall_ms);
  }
  EXPECT_GT(stored.size(), 1000U);
  EXPECT_EQ(arrived, stored);
  EXPECT_EQ(times.size(), stored.size());
}

}  // namespace
}  // namespace gaugeway::store
