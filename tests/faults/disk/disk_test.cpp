// The store on a disk that fails, fills up and loses power.

#include "faults/disk/faulty_disk.hpp"
#include "gateway/store/fixture.hpp"

namespace gaugeway::faults {
namespace {

using store::must;
using store::Reader;
using store::Store;
using Trouble = FaultyDisk::Trouble;

/// One store, from its creation through a few dozen faults.
class Ordeal {
 public:
  Ordeal(const std::filesystem::path& folder, int64_t seed)
      : folder_(folder), chance_(seed), disk_(chance_.next()) {}

  void run() {
    for (int round = 0; round < 25; ++round) {
      if (chance_.percent(30)) disk_.set_trouble(any_trouble());
      if (chance_.percent(70)) disk_.kill_after(chance_.below(chance_.percent(50) ? 40 : 400));
      work();
      store_.reset();
      disk_.revive();
      disk_.set_trouble(Trouble::kNone);
      if (chance_.percent(50)) disk_.cut_power();
      if (chance_.percent(50)) check(*must(Reader::open(folder_)));
    }
    store_ = must(Store::open(folder_, {}));
    check(*store_);
  }

  const std::map<std::string, int64_t>& counts() const { return disk_.counts(); }
  int64_t committed() const { return committed_; }

 private:
  Trouble any_trouble() { return static_cast<Trouble>(chance_.below(4)); }

  /// An error must have a cause, and be no claim of damage.
  bool succeeded(const Status& status) {
    if (status || disk_.killed()) return !disk_.killed();
    const std::string& message = status.error().message;
    const bool full = message.find("disk is full") != std::string::npos;
    const bool broken = message.find("Input/output error") != std::string::npos;
    const Trouble trouble = disk_.trouble();
    if (trouble == Trouble::kNone || !(trouble == Trouble::kFull ? full : broken)) {
      throw std::runtime_error("a wrong error: " + message);
    }
    return false;
  }

  void work() {
    auto opened = Store::open(folder_, {});
    if (!succeeded(opened ? Status() : opened.error())) return;
    store_ = std::move(*opened);
    check(*store_);
    if (store_->devices().empty()) store_->put_device({.name = "one"});
    records_ = read(*store_);
    for (int64_t steps = chance_.below(12); steps > 0 && !disk_.killed(); --steps) {
      if (chance_.percent(25)) disk_.set_trouble(any_trouble());
      append(chance_.between(1, chance_.percent(5) ? 400 : 20));
      note(chance_.percent(25) ? store_->seal() : store_->commit());
    }
    if (!disk_.killed() && chance_.percent(30)) note(store_->close());
  }

  void note(const Status& status) {
    if (succeeded(status)) committed_ = std::ssize(records_);
  }

  /// With a bookmark and a finding that give their number, to show that commits are whole.
  void append(int64_t count) {
    for (; count > 0; --count) {
      Record& record = records_.emplace_back();
      const int64_t at_ms = 2000 * std::ssize(records_);
      record.sample.at = {at_ms, at_ms};
      record.sample.voltage_mv = static_cast<int32_t>(chance_.below(1'000'000));
      must(store_->append(1, record));
    }
    store_->put_bookmark(1, {std::ssize(records_)});
    store_->put_finding(1, {.kind = "count", .fields = {{"samples", std::ssize(records_)}}});
  }

  static std::vector<Record> read(Reader& reader) {
    std::vector<Record> all;
    if (reader.devices().empty()) return all;
    must(reader.read(1, {}, [&all](auto run) { all.insert(all.end(), run.begin(), run.end()); }));
    return all;
  }

  void check(Reader& reader) const {
    must(reader.verify());
    const std::vector<Record> kept = read(reader);
    const int64_t count = std::ssize(kept);
    if (count < committed_) {
      throw std::runtime_error(fmt::format("{} of {} committed samples remain", count, committed_));
    }
    if (kept.size() > records_.size() || !std::equal(kept.begin(), kept.end(), records_.begin())) {
      throw std::runtime_error("the store has samples that it was not given");
    }
    if (count == 0) return;
    const auto finding = must(reader.newest_finding(1, "count"));
    if (reader.series(1).bookmark() != store::Bookmark{count} || !finding ||
        finding->fields != std::vector<Field>{{"samples", count}}) {
      throw std::runtime_error("a part of a commit is missing");
    }
  }

  std::filesystem::path folder_;
  Chance chance_;
  FaultyDisk disk_;
  std::unique_ptr<Store> store_;
  std::vector<Record> records_;
  int64_t committed_ = 0;
};

using Disk = store::FolderTest;

TEST_F(Disk, ThroughEveryFaultTheStoreReopensWithAllThatWasCommitted) {
  const Seeds seeds = chosen_seeds({1, 12});
  std::map<std::string, int64_t> counts;
  for (int64_t seed = seeds.first; seed <= seeds.last; ++seed) {
    Ordeal ordeal(folder / "store", seed);
    try {
      ordeal.run();
    } catch (const std::exception& error) {
      ADD_FAILURE() << error.what() << "\nReplay it with GAUGEWAY_FAULT_SEEDS=" << seed;
    }
    for (const auto& [fault, count] : ordeal.counts()) counts[fault] += count;
    counts["committed sample"] += ordeal.committed();
    std::filesystem::remove_all(folder / "store");
    logged.clear();
  }
  if (seeds.last - seeds.first < 10) return;
  for (const char* name : {"committed sample", "full disk", "failed write", "failed sync",
                           "kill amid a write", "dropped sector", "torn sector"}) {
    EXPECT_GT(counts[name], 0) << name;
    fmt::print("{:>10} {}\n", counts[name], name);
  }
}

/// Its disk is there before the store is made, and after it has gone.
struct OnAFaultyDisk {
  FaultyDisk disk{1};
};

class FaultyStore : protected OnAFaultyDisk, public store::StoreTest {
 protected:
  /// Leaves what `call` wrote readable, though it has failed.
  void with_a_failed_sync(const std::function<bool()>& call) {
    disk.fail_next_sync();
    ASSERT_FALSE(call());
  }

  std::vector<Record> deliver() {
    Feed& feed = *must(store->feed("sink"));
    const Batch batch = must(feed.take(100));
    feed.delivered();
    return batch.samples.empty() ? std::vector<Record>() : batch.samples[0].records;
  }
};

TEST_F(FaultyStore, ASyncThatFailedBeforeAKillEndangersNoLaterCommit) {
  append(5);
  with_a_failed_sync([this] { return static_cast<bool>(store->commit()); });
  reopen();
  append(5);
  must(store->commit());
  store.reset();
  disk.cut_power();
  EXPECT_EQ(on_disk(), appended);
}

TEST_F(FaultyStore, OneThatWasKilledAtAnyPointOfItsCreationReadsAsEmpty) {
  for (int operations = 0; operations < 20; ++operations) {
    const auto other = folder / std::to_string(operations);
    disk.kill_after(operations);
    EXPECT_FALSE(Store::open(other, settings));
    disk.revive();
    EXPECT_TRUE(must(Reader::open(other))->devices().empty());
  }
}

TEST_F(FaultyStore, WhileNothingCanBeWrittenOnlySamplesWithFinalTimesLeave) {
  append(3);
  store->settle();
  must(store->seal());
  const std::vector<Record> settled = appended;
  append(2);
  must(store->commit());
  disk.kill();
  EXPECT_EQ(deliver(), settled);
  EXPECT_TRUE(deliver().empty());
  disk.revive();
  EXPECT_EQ(deliver().size(), 2U);
}

TEST_F(FaultyStore, AStepThatFailedDoesNotComeBackAfterItsSamplesHaveLeft) {
  append(1);
  must(store->commit());
  deliver();
  append(2);
  must(store->seal());
  with_a_failed_sync([this] { return static_cast<bool>(store->set_clock("boot", 60'000)); });
  EXPECT_EQ(deliver().size(), 2U);
  reopen();
  EXPECT_EQ(on_disk(), appended);
}

}  // namespace
}  // namespace gaugeway::faults
