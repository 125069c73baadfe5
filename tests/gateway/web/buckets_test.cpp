#include "web/buckets.hpp"

#include <algorithm>
#include <set>

#include "gateway/store/fixture.hpp"

namespace gaugeway::web {
namespace {

using store::must;

constexpr int64_t kHourMs = 3'600'000;

class BucketsTest : public store::StoreTest {
 protected:
  /// As a query sees it, over all of device 1.
  std::vector<Buckets::Row> rows(int64_t points, int64_t most_unpacked = kMostUnpacked) {
    const auto reader = must(store::Reader::open(folder, store->memory()));
    const Span span{kStart, appended.back().sample.at.wall_ms, points};
    return must(read_buckets(*reader, 1, span, most_unpacked)).rows();
  }

  void expect_every_sample_in(const std::vector<Buckets::Row>& all) {
    Buckets::Tally voltage;
    for (const Buckets::Row& row : all) {
      voltage.count += row.fields[0].count;
      voltage.sum += row.fields[0].sum;
      voltage.min = std::min(voltage.min, row.fields[0].min);
      voltage.max = std::max(voltage.max, row.fields[0].max);
    }
    std::multiset<int64_t> wanted;
    double sum = 0;
    for (const Record& record : appended) {
      const int32_t millivolts = record.sample.voltage_mv.value_or(0);
      wanted.insert(millivolts);
      sum += millivolts;
    }
    EXPECT_EQ(voltage.count, std::ssize(wanted));
    EXPECT_EQ(voltage.min, *wanted.begin());
    EXPECT_EQ(voltage.max, *wanted.rbegin());
    // A summary's mean is rounded to the millivolt.
    EXPECT_NEAR(voltage.sum, sum, static_cast<double>(wanted.size()) / 2);
  }

  static int64_t gaps(const std::vector<Buckets::Row>& all) {
    return std::ranges::count(all, 0, &Buckets::Row::count);
  }
};

TEST_F(BucketsTest, BlocksJournalAndUncommittedSamplesEachCountOnce) {
  append(5000);
  must(store->seal());
  append(300);
  must(store->commit());
  append(7);
  expect_every_sample_in(rows(100));
  EXPECT_EQ(rows(100).size(), 100U);
}

TEST_F(BucketsTest, ASealBetweenTheHandOverAndTheQueryCountsNothingTwice) {
  append(300);
  store::Reader::Memory memory = store->memory();
  must(store->seal());
  const auto reader = must(store::Reader::open(folder, std::move(memory)));
  expect_every_sample_in(must(read_buckets(*reader, 1, {kStart, kStart + kHourMs, 10})).rows());
}

TEST_F(BucketsTest, ALongSpanUsesSummariesButUnpacksTheBlockThatHidesAGap) {
  append(21'000);
  append(20'000, 1, 5 * kHourMs);
  must(store->seal());
  const auto all = rows(1000, 4096);
  expect_every_sample_in(all);
  EXPECT_EQ(gaps(all), 1);
  EXPECT_EQ(std::ranges::count(all, 2048, &Buckets::Row::count), 19);
}

TEST_F(BucketsTest, SummariesStandForWhatTheSizeCapTook) {
  settings.max_raw_bytes = 8000;
  reopen();
  append(40'000);
  must(store->seal());
  ASSERT_LT(on_disk().size(), 20'000U);
  expect_every_sample_in(rows(500));
  EXPECT_EQ(gaps(rows(500)), 0);
}

TEST(Buckets, AChangeOfPaceIsNoGapButALoneSampleHasOneOnEitherSide) {
  const auto gaps = [](const std::vector<int64_t>& seconds) {
    Buckets buckets({0, seconds.back() * 1000, 2000});
    for (const int64_t second : seconds) {
      const Record record{.sample = {.at = {second * 1000}}};
      buckets.add({&record, 1});
    }
    return std::ranges::count(buckets.rows(), 0, &Buckets::Row::count);
  };
  EXPECT_EQ(gaps({0, 600, 1200, 1800, 2400, 2402, 2404, 2406, 2408, 2410}), 0);
  EXPECT_EQ(gaps({0, 2, 4, 6, 500, 1000, 1002, 1004, 1006}), 2);
  EXPECT_EQ(gaps({0, 2, 4, 8, 10, 12}), 0);
  EXPECT_EQ(gaps({7}), 0);
}

}  // namespace
}  // namespace gaugeway::web
