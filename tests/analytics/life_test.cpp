#include <gtest/gtest.h>

#include "analytics/rig.hpp"

namespace gaugeway::analytics {
namespace {

constexpr double kDay = 86400;

/// A 1000 mAh cell that is cycled twice a day.
Analyzer faded(int cycles, const std::function<double(int)>& mah) {
  Analyzer analyzer({.rated_mah = 1000});
  for (int i = 1; i <= cycles; ++i) {
    EXPECT_TRUE(analyzer.add_capacity({i * 43'200'000LL, i * 43'200'000LL}, i, mah(i)));
  }
  return analyzer;
}

TEST(Life, ASteadyFadeIsForecastThroughRecoveriesAndOutliers) {
  const auto life = faded(100, [](int i) {
                      return i == 97 ? 500 : 1000 - i + (i % 30 > 26 ? 30 : 0);
                    }).remaining_life();
  EXPECT_EQ(life.status, LifeStatus::kOk);
  const Estimate end = life.cycles_at_eol.value();
  EXPECT_NEAR(end.value, 200, 25);
  EXPECT_TRUE(end.low < 200 && end.high > 200);
  EXPECT_NEAR(life.remaining_days.value().value, life.remaining_cycles.value() / 2, 0.1);
}

TEST(Life, TooFewCyclesNoFadeAndAWornOutCellEachSaySo) {
  const auto young = faded(3, [](int i) { return 1000 - i; }).remaining_life();
  EXPECT_EQ(young.status, LifeStatus::kNotEnoughData);
  EXPECT_NE(young.needs.find("it has 3"), std::string::npos);

  const auto flat = faded(40, [](int i) { return 1000 + i % 3; }).remaining_life();
  EXPECT_EQ(flat.status, LifeStatus::kNoFade);
  EXPECT_FALSE(flat.remaining_cycles);

  const Analyzer worn = faded(150, [](int i) { return 1000 - 2 * i; });
  EXPECT_EQ(worn.remaining_life().status, LifeStatus::kEndOfLife);
  EXPECT_EQ(worn.remaining_life().remaining_cycles, 0);
  EXPECT_NEAR(worn.remaining_life().cycles_at_eol.value().value, 100, 1);
  EXPECT_EQ(worn.remaining_life({.eol_threshold_pct = 60}).status, LifeStatus::kOk);
}

TEST(Life, PeersRevealAKneeThatTheCellHasNotReached) {
  const auto kneed = [](int i) { return 1000 - 0.1 * i - std::max(0, i - 200) * 3.5; };
  const std::vector peers(3, faded(300, kneed).fade_curve());
  const Analyzer cell = faded(120, kneed);
  EXPECT_GT(cell.remaining_life().cycles_at_eol.value().value, 400);
  EXPECT_NEAR(cell.remaining_life({}, peers).cycles_at_eol.value().value, 250, 30);
  EXPECT_EQ(cell.remaining_life({}, peers).peers, 3);
}

TEST(Life, ACoinCellEmptiesAtItsDrain) {
  Rig rig;
  rig.interval_s = 600;
  rig.sweep(2 * kDay, [](double x) {
    Sample sample = measure(2.95, 0.25, 25.0, 60 - 5 * x);
    sample.charge_centi_mah = centi(132 - 12 * x);
    return sample;
  });
  const RemainingLife life = rig.analyzer.remaining_life();
  EXPECT_EQ(life.basis, Basis::kDrain);
  EXPECT_NEAR(life.remaining_days.value().value, 20, 0.1);
  EXPECT_FALSE(life.remaining_cycles);
  EXPECT_NEAR(rig.analyzer.health().score.value(), 55, 0.1);
}

TEST(Life, ACoinCellWithNoCurrentSensorFollowsItsChargeAndStartsAfreshWhenChanged) {
  Rig rig;
  rig.interval_s = 600;
  rig.sweep(30 * kDay,
            [](double x) { return measure(2.95 - 0.1 * x, std::nullopt, 25.0, 80 - 30 * x); });
  EXPECT_EQ(rig.analyzer.remaining_life().basis, Basis::kStateOfCharge);
  EXPECT_NEAR(rig.analyzer.remaining_life().remaining_days.value().value, 50, 1);

  Sample fresh = measure(3.2, std::nullopt, 25.0, 100.0);
  fresh.rebooted = true;
  rig.add(fresh);
  fresh.rebooted = false;
  rig.hold(kDay, fresh);
  EXPECT_EQ(rig.analyzer.identity().chemistry, Chemistry::kCr2032);
  EXPECT_EQ(rig.analyzer.health().score, 100);
  EXPECT_EQ(rig.analyzer.remaining_life().status, LifeStatus::kNotEnoughData);
}

}  // namespace
}  // namespace gaugeway::analytics
