#include <gtest/gtest.h>

#include <numbers>
#include <random>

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

/// Reaches 800 mAh at cycle `life`, after a knee at four fifths of it.
std::function<double(int)> kneed(double life) {
  return [life](int i) { return 1000 - 25 * i / life - 875 * std::max(0.0, i / life - 0.8); };
}

Estimate end_of(const Analyzer& cell, const std::vector<FadeCurve>& peers = {}) {
  return cell.remaining_life({}, peers).cycles_at_eol.value();
}

TEST(Life, PeersRevealAKneeThatTheCellHasNotReachedWhetherFinishedOrNot) {
  const Analyzer cell = faded(150, kneed(250));
  const Estimate alone = end_of(cell);
  EXPECT_GT(alone.value, 330);
  for (const int peer_cycles : {300, 235}) {
    for (const int count : {1, 3, 500}) {
      const std::vector peers(count, faded(peer_cycles, kneed(250)).fade_curve());
      const Estimate end = end_of(cell, peers);
      EXPECT_NEAR(end.value, 250, 25) << count << " peers of " << peer_cycles;
      EXPECT_LT(end.high - end.low, alone.high - alone.low);
      EXPECT_EQ(cell.remaining_life({}, peers).peers, std::min(count, 32));
    }
  }
}

TEST(Life, OneOldPeerIsFoundInACrowdOfYoungOnesInAnyOrder) {
  const Analyzer cell = faded(150, kneed(250));
  std::vector peers(100, cell.fade_curve());
  peers.push_back(faded(300, kneed(255)).fade_curve());
  const Estimate end = end_of(cell, peers);
  EXPECT_NEAR(end.value, 250, 35);
  std::ranges::reverse(peers);
  EXPECT_EQ(end_of(cell, peers), end);
}

TEST(Life, PeersThatAreUnlikeTheCellOrEmptyChangeLittle) {
  const Analyzer cell = faded(500, [](int i) { return 1000 - 0.2 * i; });
  const std::vector<FadeCurve> peers = {faded(60, kneed(50)).fade_curve(),
                                        faded(900, [](int) { return 700; }).fade_curve(),
                                        faded(900, [](int) { return 1000; }).fade_curve(),
                                        faded(1500, kneed(1400)).fade_curve(),
                                        {}};
  EXPECT_NEAR(end_of(cell, peers).value / end_of(cell).value, 1, 0.1);
}

TEST(Life, AStraightFadeOfAnyLengthIsForecastEverMoreNarrowly) {
  for (const int life : {50, 500, 5000}) {
    double width = 1e9;
    for (const int pct : {30, 60, 90, 98}) {
      const Estimate end =
          end_of(faded(life * pct / 100, [life](int i) { return 1000 - 200.0 * i / life; }));
      EXPECT_NEAR(end.value, life, 0.5 * life * (100 - pct) / 100) << life << " at " << pct;
      EXPECT_LT(end.high - end.low, width);
      width = end.high - end.low;
    }
  }
}

TEST(Life, AnyCurvesGiveAnOrderedForecastThatSurvivesARestart) {
  std::mt19937 random(7);
  std::vector<FadeCurve> peers;
  int forecasts = 0;
  for (int round = 0; round < 60; ++round) {
    const double step = std::pow(10, static_cast<double>(random() % 5) - 3);
    double mah = 800 + static_cast<double>(random() % 400);
    const Analyzer cell = faded(5 + static_cast<int>(random() % 200), [&](int) {
      mah = std::max(1.0, mah + step * (static_cast<double>(random() % 10) - 5));
      return random() % 20 == 0 ? 1e9 : mah;
    });
    const RemainingLife life = cell.remaining_life({}, peers);
    EXPECT_EQ(Analyzer::restore(cell.save(), {.rated_mah = 1000}).value().remaining_life({}, peers),
              life);
    peers.push_back(cell.fade_curve());
    if (life.status != LifeStatus::kOk) continue;
    ++forecasts;
    const Estimate end = life.cycles_at_eol.value();
    EXPECT_TRUE(life.current_cycles <= end.low && end.low <= end.value && end.value <= end.high &&
                std::isfinite(end.high));
  }
  EXPECT_GT(forecasts, 30);
}

/// A 225 mAh coin cell that lasts 300 days: it settles, holds a plateau, and then falls away. Its
/// voltage follows a daily swing of 20 °C and a cold spell by 3 mV a degree.
void run_coin_cell(Rig& rig, double until_day, double plateau_fall_v, std::optional<double> ma) {
  rig.interval_s = 7200;
  while (rig.now_s < until_day * kDay) {
    const double day = (rig.now_s + rig.interval_s) / kDay;
    const double used = day / 300;
    const double celsius =
        20 + 10 * std::sin(2 * std::numbers::pi * day) - (day > 70 && day < 100 ? 15 : 0);
    const double volts = 2.98 + 0.15 * std::exp(-day / 4) - plateau_fall_v * used -
                         (0.98 - plateau_fall_v) * std::pow(used, 9) + 0.003 * (celsius - 25);
    rig.add(measure(volts, ma, celsius));
  }
}

TEST(Life, ACoinCellsVoltageGivesNoDayOnAFlatPlateauThroughColdAndAGoodOneAfterIt) {
  Rig rig({.chemistry = Chemistry::kCr2032});
  for (const double day : {0.7, 3.0, 10.0, 20.0, 60.0, 80.0, 99.0, 130.0}) {
    run_coin_cell(rig, day, 0, std::nullopt);
    const RemainingLife life = rig.analyzer.remaining_life();
    EXPECT_EQ(life.status, LifeStatus::kNotEnoughData) << day;
    EXPECT_NE(life.needs.find("plateau"), std::string::npos);
  }
  for (const double day : {230, 250, 270, 285}) {
    run_coin_cell(rig, day, 0, std::nullopt);
    const RemainingLife life = rig.analyzer.remaining_life();
    EXPECT_EQ(life.basis, Basis::kVoltage);
    const Estimate left = life.remaining_days.value();
    EXPECT_TRUE(left.low < 300 - day && 300 - day < left.high) << day << ": " << left.value;
  }
}

TEST(Life, ACoinCellOnASlopingPlateauIsForecastWithinAFifthOfItsLife) {
  Rig rig({.chemistry = Chemistry::kCr2032});
  for (const double day : {99, 150, 200, 250, 285}) {
    run_coin_cell(rig, day, 0.15, std::nullopt);
    EXPECT_NEAR(rig.analyzer.remaining_life().remaining_days.value().value, 300 - day, 60) << day;
  }
}

TEST(Life, ACoinCellWithACurrentButNoGaugeIsCountedAcrossItsPlateau) {
  Rig rig({.chemistry = Chemistry::kCr2032});
  for (const double day : {10, 90, 200}) {
    run_coin_cell(rig, day, 0, 0.03);
    const RemainingLife life = rig.analyzer.remaining_life();
    EXPECT_EQ(life.basis, Basis::kDrain);
    EXPECT_NEAR(life.remaining_days.value().value, 225 / 0.03 / 24 - day, 2);
  }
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
