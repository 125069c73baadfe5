#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <bitset>
#include <limits>

#include "base/text.hpp"
#include "store/findings.hpp"
#include "store/range_set.hpp"
#include "store/sample_codec.hpp"

namespace gaugeway::store {
namespace {

/// Often the same value, so that constant columns are tried too.
template <typename T>
T any() {
  return *rc::gen::arbitrary<bool>() ? T{1} : *rc::gen::resize(100, rc::gen::arbitrary<T>());
}

template <typename T>
void maybe_set(std::optional<T>& value) {
  if (*rc::gen::arbitrary<bool>()) value = static_cast<T>(any<uint32_t>());
}

Record any_record() {
  Record record;
  analytics::Sample& sample = record.sample;
  sample.at = {any<int64_t>(), any<int64_t>()};
  sample.rebooted = *rc::gen::arbitrary<bool>();
  [](auto&... values) { (maybe_set(values), ...); }(
      record.uptime_ms, record.packet_version, sample.voltage_mv, sample.temperature_centi_c,
      sample.soc_centi_pct, sample.current_centi_ma, sample.charge_centi_mah, sample.soh_centi_pct,
      sample.cycle_count, sample.status_flags, sample.power_state);
  record.extension.resize(*rc::gen::inRange<size_t>(0, 3), any<uint8_t>());
  return record;
}

TEST(SampleCodec, AnyRecordsSurviveARoundTrip) {
  EXPECT_TRUE(rc::check([] {
    std::vector<Record> records(*rc::gen::inRange<size_t>(1, 8));
    std::generate(records.begin(), records.end(), any_record);
    const auto base = any<int64_t>();
    Bytes bytes;
    encode_samples(records, base, bytes);
    RC_ASSERT(decode_samples(bytes, base) == records);
  }));
}

TEST(SampleCodec, ARunIsMeasuredAsItWouldDecode) {
  EXPECT_TRUE(rc::check([] {
    std::vector<Record> records(*rc::gen::inRange<size_t>(1, 8));
    std::generate(records.begin(), records.end(), any_record);
    Bytes bytes;
    encode_samples(records, 0, bytes);
    Extent extent;
    measure_samples(bytes, extent);
    const auto [first, last] =
        std::ranges::minmax(records, {}, [](const Record& each) { return each.sample.at.wall_ms; });
    RC_ASSERT(extent.count == std::ssize(records));
    RC_ASSERT(extent.min_wall_ms == first.sample.at.wall_ms);
    RC_ASSERT(extent.max_wall_ms == last.sample.at.wall_ms);
  }));
}

TEST(SampleCodec, TheBytesOfTheFormatDoNotChange) {
  std::vector<Record> records(2);
  records[0].sample = {.at = {1010, 10}, .voltage_mv = 5};
  records[1].sample = {.at = {1013, 13}, .voltage_mv = 4};
  // Two records, from clock 7; only column 6 varies. Shape 8, step 3, wall -10, no extension; 5,
  // -1.
  const Bytes expected = from_hex("02 0e 40 10 06 13 00 0a 01").value();
  Bytes bytes;
  encode_samples(records, 1010, bytes);
  EXPECT_EQ(bytes, expected);
  EXPECT_EQ(decode_samples(expected, 1010), records);
}

TEST(SampleCodec, ARunThatIsCutOrExtendedIsRefused) {
  EXPECT_TRUE(rc::check([] {
    const std::vector<Record> records = {any_record(), any_record()};
    Bytes bytes;
    encode_samples(records, 0, bytes);
    const auto size = *rc::gen::inRange<size_t>(0, bytes.size());
    RC_ASSERT_THROWS_AS(decode_samples(ByteView(bytes).first(size), 0), Fault);
    bytes.push_back(0);
    RC_ASSERT_THROWS_AS(decode_samples(bytes, 0), Fault);
  }));
}

TEST(Fields, ARealThatIsNotFiniteIsUnknownAndTheOthersStay) {
  using Real = std::numeric_limits<double>;
  const Field before{"mah", 990.5};
  const Field after{"wh", Real::max()};
  for (const double bad : {Real::quiet_NaN(), Real::infinity(), -Real::infinity()}) {
    EXPECT_EQ(decode_fields(encode_fields({before, {"depth", bad}, after})),
              (std::vector<Field>{before, after}));
  }
}

TEST(RangeSet, ItAgreesWithASetOfBits) {
  EXPECT_TRUE(rc::check([] {
    const auto number = [] { return *rc::gen::resize(100, rc::gen::inRange<int64_t>(0, 41)); };
    RangeSet set;
    std::bitset<48> held;
    for (int64_t count = number() / 4; count > 0; --count) {
      const int64_t begin = number();
      const Range range{begin, begin + number() / 6};
      set.add(range);
      for (int64_t i = range.begin; i < range.end; ++i) held.set(i);
    }
    const int64_t end = number();
    std::vector<Range> gaps;
    int64_t missing = 0;
    for (int64_t i = 0; i < end; ++i) {
      if (held[i]) continue;
      if (gaps.empty() || gaps.back().end != i) gaps.push_back({i, i});
      ++gaps.back().end;
      ++missing;
    }
    RC_ASSERT(set.gaps(end) == gaps);
    RC_ASSERT(set.missing({0, end}) == missing);
  }));
}

}  // namespace
}  // namespace gaugeway::store
