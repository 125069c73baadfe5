#include <sqlite3.h>

#include <cmath>
#include <fstream>
#include <iterator>
#include <set>

#include "gateway/store/fixture.hpp"
#include "store/schema.hpp"
#include "store/stage.hpp"

namespace gaugeway::store {
namespace {

namespace fs = std::filesystem;

std::string contents(const fs::path& file) {
  std::ifstream in(file, std::ios::binary);
  return {std::istreambuf_iterator<char>(in), {}};
}

bool mentions(const Error& error, std::string_view text) {
  return error.message.find(text) != std::string::npos;
}

TEST_F(StoreTest, AReaderSeesWhatIsCommittedWhetherSealedOrNot) {
  append(5000);
  must(store->seal());
  append(300);
  append(7, 2);
  must(store->commit());
  const std::vector<Record> committed = appended;
  append(3);
  EXPECT_EQ(on_disk(), committed);
  EXPECT_EQ(on_disk(2).size(), 7U);
  EXPECT_EQ(read_all(*store, 1), appended);
}

TEST_F(StoreTest, ACleanStopLosesNothingAndAKillOnlyWhatIsUncommitted) {
  append(10);
  must(store->close());
  reopen();
  append(10);
  must(store->commit());
  append(10);
  reopen();
  appended.resize(20);
  EXPECT_EQ(read_all(*store, 1), appended);
  EXPECT_EQ(store->series(1).last(), appended.back());
}

TEST_F(StoreTest, AMalformedStageIsRefusedAndTheStoreGoesOn) {
  Stage stage(*store, {.name = "cell", .battery = {.rated_mah = HUGE_VAL}});
  const Status status = store->adopt(stage.finish({}), false);
  ASSERT_FALSE(status);
  EXPECT_TRUE(mentions(status.error(), "stage is malformed"));
  EXPECT_FALSE(store->is_damaged());
  append(3);
  must(store->commit());
  EXPECT_EQ(on_disk(), appended);
}

TEST_F(StoreTest, ASelectionCutsByNumberAndByTimeAcrossBlocksAndTail) {
  append(3000);
  must(store->seal());
  append(1000);
  const std::vector<Record> expected(appended.begin() + 2040, appended.begin() + 3300);
  EXPECT_EQ(read_all(*store, 1, {.numbers = {2040, 3300}}), expected);
  EXPECT_EQ(
      read_all(*store, 1,
               {.since_wall_ms = kStart + 2040 * 2000, .until_wall_ms = kStart + 3300 * 2000}),
      expected);
}

TEST_F(StoreTest, DevicesFindingsAndCheckpointsComeBackWhole) {
  Device device{.name = "'); DROP TABLE devices; --",
                .address = Address::parse("C0:BA:00:00:00:01"),
                .advertised_name = "x",
                .simulated = true,
                .has_current_sensor = true,
                .battery = {analytics::Chemistry::kLeadAcid, 6, 3e5, "bank", {1, 2, 3, 4}}};
  device.id = store->put_device(device);
  store->count_malformed(device.id);
  ++device.malformed;
  Finding finding{
      "anomaly", "hot", {5, 6}, {}, {{"a", true}, {"b", int64_t{-1}}, {"c", 0.1}, {"d", "'"}}};
  store->put_finding(1, finding);
  finding.end = {7, 8};
  store->put_finding(1, finding);
  append(3);
  store->put_checkpoint(1, {1, 2});
  must(store->close());

  const auto reader = must(Reader::open(folder));
  EXPECT_EQ(reader->devices().at(device.id), device);
  EXPECT_EQ(must(reader->findings(1, "anomaly", 7)), std::vector{finding});
  EXPECT_TRUE(must(reader->findings(1, "anomaly", 8)).empty());
  EXPECT_EQ(must(reader->checkpoint(1)).value().samples, 3);
  EXPECT_EQ(must(reader->checkpoint(1)).value().state, (Bytes{1, 2}));
}

TEST_F(StoreTest, WhereverAPowerCutEndsTheLogAWholeNumberOfCommitsRemains) {
  must(store->close());
  for (int commit = 0; commit < 6; ++commit) {
    append(100);
    must(commit == 3 ? store->seal() : store->commit());
  }
  const std::string log = contents(folder / "gaugeway.db-wal");
  std::set<size_t> sizes;
  for (size_t cut = 0; cut < log.size() + 499; cut += 499) {
    const fs::path copy = folder / std::to_string(cut);
    fs::create_directory(copy);
    fs::copy(folder / "gaugeway.db", copy);
    // The sector that was being written holds anything.
    std::ofstream(copy / "gaugeway.db-wal") << log.substr(0, cut) << std::string(512, 'Z');
    const auto survivor = must(Store::open(copy, settings));
    must(survivor->verify());
    const std::vector<Record> kept = read_all(*survivor, 1);
    ASSERT_TRUE(std::equal(kept.begin(), kept.end(), appended.begin()));
    sizes.insert(kept.size());
  }
  EXPECT_EQ(sizes, (std::set<size_t>{0, 100, 200, 300, 400, 500, 600}));
}

TEST_F(StoreTest, OnAFullDiskSamplesWaitInMemoryAndAreSavedLater) {
  append(10);
  must(store->commit());
  std::vector<Status> attempts;
  {
    const FullDisk full;
    append(10);
    attempts.push_back(store->commit());
    append(10);
    attempts.push_back(store->seal());
  }
  for (const Status& attempt : attempts) {
    ASSERT_FALSE(attempt);
    EXPECT_TRUE(mentions(attempt.error(), "the disk is full")) << attempt.error().message;
  }
  EXPECT_EQ(on_disk().size(), 10U);
  must(store->commit());
  EXPECT_EQ(on_disk(), appended);
}

TEST_F(StoreTest, WhileTheDiskRefusesMemoryIsBounded) {
  append(Store::kMaxUncommitted, 2);
  Record record;
  EXPECT_FALSE(store->append(2, record));
}

TEST_F(StoreTest, AForeignLockOnlyDelaysACommit) {
  append(5);
  {
    Database other(folder / "gaugeway.db", SQLITE_OPEN_READWRITE);
    const Transaction lock(other);
    EXPECT_TRUE(mentions(store->commit().error(), "is locked"));
  }
  must(store->commit());
  EXPECT_EQ(on_disk(), appended);
}

TEST_F(StoreTest, ASecondWriterIsRefused) {
  EXPECT_TRUE(mentions(Store::open(folder, settings).error(), "another gaugeway"));
  EXPECT_FALSE(Store::remove(folder));
}

TEST_F(StoreTest, SmallAndLargeCommitsComeBackInOrderAfterEachKill) {
  for (const int size : {5, 300, 5000, 1, 300, 300}) {
    for (int commit = 0; commit < (size == 300 ? 30 : 1); ++commit) {
      append(size);
      must(store->commit());
    }
    reopen();
    const Series& series = store->series(1);
    EXPECT_EQ(series.last(), appended.back());
    EXPECT_EQ(series.min_wall_ms(), kStart);
    EXPECT_EQ(series.max_wall_ms(), appended.back().sample.at.wall_ms);
  }
  EXPECT_TRUE(on_disk() == appended);
}

TEST_F(StoreTest, ASmallCommitWritesOnlyThePagesThatItsSamplesFill) {
  constexpr uintmax_t kFrameBytes = 24 + 1024;
  const auto frames = [this] { return fs::file_size(folder / "gaugeway.db-wal") / kFrameBytes; };
  append(1);
  must(store->commit());
  for (int commit = 0; commit < 10; ++commit) {
    const uintmax_t before = frames();
    append(300);
    must(store->commit());
    EXPECT_LE(frames() - before, 2U);
  }
}

class RefusedStore : public StoreTest {
 protected:
  RefusedStore() {
    append(5000);
    must(store->close());
    append(5);
    must(store->commit());
    store.reset();
    change("SELECT 1 FROM meta");
  }

  void change(const char* sql) { Database(file(), SQLITE_OPEN_READWRITE).script(sql); }
  fs::path file() const { return folder / "gaugeway.db"; }

  void expect_refused_and_untouched(std::string_view cause) {
    const std::string before = contents(file());
    const auto opened = Store::open(folder, settings);
    ASSERT_FALSE(opened);
    EXPECT_TRUE(mentions(opened.error(), cause)) << opened.error().message;
    EXPECT_TRUE(contents(file()) == before);
    EXPECT_EQ(contents(file().string() + "-wal"), "");
  }
};

TEST_F(RefusedStore, FromANewerVersion) {
  change("PRAGMA user_version = 2");
  expect_refused_and_untouched("newer version");
  EXPECT_TRUE(mentions(Reader::open(folder).error(), "newer version"));
}

TEST_F(RefusedStore, OfAnotherProgram) {
  change("PRAGMA application_id = 0");
  expect_refused_and_untouched("not a Gaugeway store");
}

TEST_F(RefusedStore, ThatIsNoDatabase) {
  std::ofstream(file()) << std::string(5000, 'x');
  expect_refused_and_untouched("is damaged");
}

TEST_F(RefusedStore, ThatIsCutShort) {
  fs::resize_file(file(), fs::file_size(file()) - 3000);
  expect_refused_and_untouched("is damaged");
}

TEST_F(RefusedStore, WithADamagedJournalStillGivesItsBlocksToAReader) {
  change("UPDATE journal SET data = substr(data, 1, 9) || x'55' || substr(data, 11)");
  expect_refused_and_untouched("is damaged");
  EXPECT_TRUE(must(Reader::open(folder))->damage());
  EXPECT_EQ(on_disk().size(), 5000U);
}

TEST_F(RefusedStore, WithAJournalEntryThatLooksLikeTheEnd) {
  change("UPDATE journal SET data = x'00' || substr(data, 2)");
  expect_refused_and_untouched("lost its length");
}

TEST_F(RefusedStore, WithDamageAfterAJournalEntryStillGivesThatToAReader) {
  change("UPDATE journal SET data = data || x'01'");
  expect_refused_and_untouched("lost its length");
  EXPECT_EQ(must(Reader::open(folder))->series(1).last(), appended.back());
}

TEST_F(RefusedStore, ADamagedBlockIsReportedAndCostsOnlyItsOwnSamples) {
  change("UPDATE raw SET data = substr(data, 1, 99) || x'00' || substr(data, 101) WHERE block = 1");
  const auto reader = must(Reader::open(folder));
  size_t count = 0;
  const Status status = reader->read(1, {}, [&count](auto records) { count += records.size(); });
  EXPECT_TRUE(mentions(status.error(), "is damaged"));
  EXPECT_EQ(count, 5005U - 2048U);
  EXPECT_FALSE(reader->verify());
}

TEST_F(FolderTest, ReadingAStoreThatDoesNotExistGivesNothingAndMakesNothing) {
  EXPECT_TRUE(must(Reader::open(folder))->devices().empty());
  EXPECT_TRUE(fs::is_empty(folder));
}

TEST_F(StoreTest, SamplesThatOverlapOlderOnesGetMillisecondsOfTheirOwn) {
  append(100);
  must(store->seal());
  append(100);
  append(200, 1, -400'000);
  for (size_t i = 0; i < 200; ++i) {
    ASSERT_EQ(appended[200 + i].sample.at.wall_ms, appended[i].sample.at.wall_ms + 1);
  }
}

TEST_F(StoreTest, AClockStepMovesThisBootsSamplesAndTheirFindings) {
  append(100);
  must(store->set_clock("next boot", 0));
  append(5000);
  store->put_finding(1, {"cycle", "", appended[50].sample.at, appended[150].sample.at});
  EXPECT_EQ(must(store->set_clock("next boot", 1'000'000'000)),
            (std::map<DeviceId, int64_t>{{1, 200'000}}));
  for (size_t i = 100; i < appended.size(); ++i) appended[i].sample.at.wall_ms += 1'000'000'000;
  EXPECT_EQ(on_disk(), appended);
  const Finding cycle = must(store->findings(1, "cycle", 0)).at(0);
  EXPECT_EQ(cycle.start, appended[50].sample.at);
  EXPECT_EQ(cycle.end, appended[150].sample.at);
  reopen();
  EXPECT_EQ(store->clock_offset_ms("next boot"), 1'000'000'000);
  EXPECT_EQ(store->series(1).last(), appended.back());
  EXPECT_EQ(store->series(1).max_wall_ms(), appended.back().sample.at.wall_ms);
}

TEST_F(StoreTest, TimesThatWereSettledForOneDeviceStaySoAfterAKill) {
  append(3);
  store->settle(1);
  append(2);
  must(store->commit());
  reopen();
  must(store->set_clock("boot", 60'000));
  for (size_t i = 3; i < 5; ++i) appended[i].sample.at.wall_ms += 60'000;
  EXPECT_EQ(on_disk(), appended);
}

TEST_F(StoreTest, AStepBackOntoSettledSamplesCollidesWithNone) {
  append(3000);
  store->settle();
  append(3000);
  must(store->set_clock("boot", -6'000'000));
  for (size_t i = 3000; i < 6000; ++i) appended[i].sample.at.wall_ms -= 6'000'000 - 1;
  EXPECT_EQ(on_disk(), appended);
}

}  // namespace
}  // namespace gaugeway::store
