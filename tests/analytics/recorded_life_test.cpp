#include "analytics/recorded.hpp"

namespace gaugeway::analytics {
namespace {

struct AgedCell {
  std::string set;
  double rated_mah = 0;
  double threshold_pct = 0;
  std::vector<double> capacities_mah;
  size_t life = 0;  ///< The first cycle whose centred median of five is below the threshold.

  Analyzer after(size_t cycles) const {
    Analyzer analyzer({.rated_mah = rated_mah});
    for (size_t i = 0; i < cycles; ++i) {
      const auto cycle = static_cast<int64_t>(i + 1);
      analyzer.add_capacity({0, cycle * 86'400'000}, cycle, capacities_mah[i]);
    }
    return analyzer;
  }
};

AgedCell read_cell(const std::filesystem::path& folder, const Row& row) {
  AgedCell cell{row.cells[0], row.number(3), 100 * row.number(4)};
  auto& mah = cell.capacities_mah;
  for (const Row& each : read_lab_table(folder / row.cells[0] / (row.cells[1] + ".csv")))
    mah.push_back(each.number(1));
  const double limit_mah = cell.rated_mah * cell.threshold_pct / 100;
  for (size_t i = 2; cell.life == 0 && i < mah.size(); ++i) {
    if (middle({&mah[i - 2], mah.data() + std::min(i + 3, mah.size())}) < limit_mah)
      cell.life = i + 1;
  }
  return cell;
}

struct Score {
  double error = 0;
  double held = 0;
  double forecasts = 0;

  /// Giving no forecast counts as wholly wrong.
  void add(const RemainingLife& life, size_t true_life) {
    const auto truth = static_cast<double>(true_life);
    const Estimate end = life.cycles_at_eol.value_or(Estimate{});
    error += std::abs(end.value - truth) / truth;
    held += end.low <= truth && truth <= end.high ? 1 : 0;
    ++forecasts;
  }
  double error_pct() const { return 100 * error / forecasts; }
  double held_pct() const { return 100 * held / forecasts; }
};

// The built-in prior has seen these cells, so this only guards it against a change of the code.
// `bench/run forecast` gives the held-out figures.
TEST_F(Recorded, TheBuiltInPriorStillFitsItsCellsAndAFleetImprovesOnIt) {
  std::map<std::string, std::vector<FadeCurve>> fleets;
  std::vector<AgedCell> scored;
  size_t index = 0;
  for (const Row& row : read_lab_table(data_ / "ageing/cells.csv")) {
    if (row.cells[0] == "nasa_other") continue;
    const AgedCell cell = read_cell(data_ / "ageing", row);
    if (index++ % 2 == 0) {
      fleets[cell.set].push_back(cell.after(cell.capacities_mah.size()).fade_curve());
    } else if (cell.life >= 20) {
      scored.push_back(cell);
    }
  }
  Score alone;
  Score with_fleet;
  for (const AgedCell& cell : scored) {
    for (const size_t tenths : {3, 5, 7}) {
      const Analyzer analyzer = cell.after(cell.life * tenths / 10);
      alone.add(analyzer.remaining_life({cell.threshold_pct}), cell.life);
      with_fleet.add(analyzer.remaining_life({cell.threshold_pct}, fleets[cell.set]), cell.life);
    }
  }
  EXPECT_LE(alone.error_pct(), 15);
  EXPECT_LE(with_fleet.error_pct(), 0.8 * alone.error_pct());
  EXPECT_NEAR(alone.held_pct(), 80, 12);
  EXPECT_NEAR(with_fleet.held_pct(), 80, 10);
}

}  // namespace
}  // namespace gaugeway::analytics
