#include "analytics/recorded.hpp"

#include "capacity_replay.hpp"

namespace gaugeway::analytics {
namespace {

using bench::Charges;

class Life : public Recorded, public testing::WithParamInterface<bench::CapacityCell> {};

TEST_P(Life, FindsTheLabsDischargesAndItsHealthFromPartsOfThem) {
  const auto log = bench::read_lab_log(data_, GetParam()).value();
  const auto whole = bench::score_cycles(log);
  EXPECT_EQ(whole.found, log.discharges.size());
  EXPECT_EQ(whole.invented, 0);
  EXPECT_LE(bench::median_of(whole.like_error_pct), 0.5);
  EXPECT_EQ(whole.health.basis, Basis::kMeasuredCapacity);
  EXPECT_NEAR(whole.health.capacity_mah.value(), log.discharges.back().lab_mah, 50);
  EXPECT_EQ(whole.health.status, HealthStatus::kReplace);
  EXPECT_GT(whole.health.resistance_rise_pct.value(), 5);

  // With `lipo`, worn cells sag to the empty voltage inside the window.
  const auto top = bench::score_cut(log, {0, 0.6, 5, Charges::kWhole});
  const auto middle =
      bench::score_cut(log, {0.2, 0.8, 5, Charges::kMatched, true}, Chemistry::kLipo);
  for (const auto& score : {top, middle}) {
    EXPECT_LE(score.rmse, 3);
    EXPECT_EQ(score.taken_for_complete, 0);
    EXPECT_EQ(score.unanswered, 0);
  }
  // The whole charges show that each cycle went from full to empty.
  const auto cycles = static_cast<double>(log.discharges.size());
  EXPECT_NEAR(top.cycles, cycles, 0.1 * cycles);
}

// CS2_35 is much like CS2_37, and is left to the benchmark.
INSTANTIATE_TEST_SUITE_P(Cells, Life,
                         testing::Values(bench::kCapacityCells[0], bench::kCapacityCells[2],
                                         bench::kCapacityCells[3]),
                         [](const auto& each) { return std::string(each.param.name); });

}  // namespace
}  // namespace gaugeway::analytics
