#include <gtest/gtest.h>
#include <rapidcheck.h>
#include <zlib.h>

#include "analytics/hostile.hpp"
#include "analytics/rig.hpp"

namespace gaugeway::analytics {
namespace {

/// Whole and partial cycles that fade, with stretches of nonsense between them.
std::vector<Sample> story(uint32_t seed) {
  std::mt19937 random(seed);
  std::vector<Sample> samples;
  const bool sensor = random() % 4 != 0;
  Script script([&](const Sample& sample) {
    samples.push_back(sample);
    if (!sensor) samples.back().current_centi_ma.reset();
  });
  script.interval_s = 200;
  for (int i = 0; i < 8; ++i) {
    if (seed % 3 == 0) {
      script.hold(4000, measure(3 - 0.02 * i, 0.2, 25, 90 - 5 * i));
    } else if (i > 1 && random() % 2 == 0) {
      script.interval_s = 60;
      script.hold(300, measure(4.18, 0));
      script.sweep(2100, [](double x) { return measure(Script::lithium_v(0.6 * x), 1000); });
      if (random() % 2 == 0) script.now_s += 5000;
      script.sweep(2100, [](double x) { return measure(3.8 + 0.4 * x, -1000); });
      script.interval_s = 200;
    } else {
      script.cycle(1000 - 10 * i);
    }
    for (auto n = random() % 3 == 0 ? random() % 40 : 0; n > 0; --n)
      script.add(hostile_sample(random));
  }
  return samples;
}

void reseal(std::vector<uint8_t>& bytes) {
  const size_t size = bytes.size() - 4;
  const auto crc = crc32(0, bytes.data(), static_cast<uInt>(size));
  for (size_t i = 0; i < 4; ++i) bytes[size + i] = static_cast<uint8_t>(crc >> (8 * i));
}

std::vector<uint8_t> saved(uint32_t seed) {
  Analyzer analyzer({});
  for (const Sample& sample : story(seed)) analyzer.add(sample);
  return analyzer.save();
}

TEST(State, SavingAndRestoringAtAnyPointChangesNoAnswer) {
  EXPECT_TRUE(rc::check([](uint32_t seed, bool rated) {
    const Battery battery{.rated_mah = rated ? std::optional(1000.0) : std::nullopt};
    std::mt19937 random(seed);
    Analyzer live(battery);
    Analyzer restarted(battery);
    for (const Sample& sample : story(seed)) {
      if (random() % 10 == 0) restarted = Analyzer::restore(restarted.save(), battery).value();
      RC_ASSERT(live.add(sample) == restarted.add(sample));
    }
    RC_ASSERT(live.save() == restarted.save());
    RC_ASSERT(live.identity() == restarted.identity());
    RC_ASSERT(live.totals() == restarted.totals());
    RC_ASSERT(live.health() == restarted.health());
    RC_ASSERT(live.remaining_life() == restarted.remaining_life());
  }));
}

TEST(State, TheStoriesReachPartialDischargesAndResistance) {
  int matched = 0;
  for (uint32_t seed = 0; seed < 20; ++seed) {
    const Health health = Analyzer::restore(saved(seed), {}).value().health();
    if (health.basis == Basis::kPartialDischarge && health.resistance_mohm) ++matched;
  }
  EXPECT_GE(matched, 2);
}

TEST(State, DamagedTruncatedOrNewerBytesAreRefused) {
  const auto good = saved(1);
  ASSERT_TRUE(Analyzer::restore(good, {}));
  for (size_t i = 0; i < good.size(); ++i) {
    auto bad = good;
    bad[i] ^= 0x10U;
    ASSERT_FALSE(Analyzer::restore(bad, {})) << i;
    ASSERT_FALSE(Analyzer::restore(std::span(good).first(i), {})) << i;
  }
  auto newer = good;
  ++newer[0];
  reseal(newer);
  EXPECT_FALSE(Analyzer::restore(newer, {}));
}

TEST(State, WrongBytesWithARightChecksumAreRefusedOrHarmless) {
  std::mt19937 random(1);
  int accepted = 0;
  for (uint32_t seed = 0; seed < 6; ++seed) {
    const auto good = saved(seed);
    auto samples = story(seed + 1);
    samples.resize(50);
    for (int i = 0; i < 300; ++i) {
      auto bytes = good;
      for (int n = 0; n < 3; ++n)
        bytes[random() % bytes.size()] ^= static_cast<uint8_t>(random() % 128);
      reseal(bytes);
      auto analyzer = Analyzer::restore(bytes, {});
      if (!analyzer) continue;
      ++accepted;
      for (Sample sample : samples) {
        sample.at.clock_ms += 1'000'000'000;
        analyzer->add(sample);
      }
      const double score = analyzer->health().score.value_or(0);
      const double days = analyzer->remaining_life().remaining_days.value_or(Estimate{}).value;
      ASSERT_TRUE(score >= 0 && score <= 100 && days >= 0) << score << ' ' << days;
      ASSERT_LT(analyzer->identity().model.size(), 30);
    }
  }
  EXPECT_GT(accepted, 100);
}

TEST(State, StaysSmallOverALongLife) {
  Analyzer analyzer({});
  Script script([&](Sample sample) {
    sample.soh_centi_pct = 9000 - static_cast<int32_t>(sample.at.clock_ms / 10'000'000);
    analyzer.add(sample);
  });
  script.interval_s = 300;
  size_t largest = 0;
  for (int i = 0; i < 1000; ++i) {
    script.cycle(1000 - 0.137 * i);
    largest = std::max(largest, analyzer.save().size());
  }
  EXPECT_LT(largest, 6000);
  EXPECT_EQ(analyzer.totals().discharges, 1000);
}

TEST(State, ARestampMovesOnlyTheLabelsFromThatMomentOn) {
  Rig rig;
  rig.hold(600, measure(3.9, 1000, 30));
  rig.hold(600, measure(3.9, 1000, -5));
  const auto before = rig.analyzer.totals();
  rig.analyzer.restamp(300'000, 5000);
  EXPECT_EQ(rig.analyzer.cycle_in_progress().value().start.wall_ms, Rig::kEpochMs + 30'000);
  EXPECT_EQ(rig.analyzer.open_anomalies().at(0).start.wall_ms, Rig::kEpochMs + 635'000);
  EXPECT_EQ(rig.analyzer.totals(), before);
}

TEST(State, AChangedRatingAppliesToThePast) {
  Rig rig;
  rig.cycle(1500);
  const auto restored = Analyzer::restore(rig.analyzer.save(), {.rated_mah = 2000});
  EXPECT_NEAR(restored.value().health().soh_pct.value(), 75, 0.1);
}

TEST(State, ClocksAtTheirExtremesOrGoingBackAreSafe) {
  Analyzer analyzer({});
  Sample sample = measure(3.9, 100);
  for (const int64_t ms : {INT64_MIN, int64_t{0}, INT64_MAX, int64_t{5}}) {
    sample.at = {ms, ms};
    analyzer.add(sample);
    analyzer.restamp(INT64_MIN, ms);
  }
  EXPECT_EQ(analyzer.last_sample().value().clock_ms, INT64_MAX);
  EXPECT_EQ(analyzer.totals().discharges, 0);
  EXPECT_TRUE(Analyzer::restore(analyzer.save(), {}));
}

}  // namespace
}  // namespace gaugeway::analytics
