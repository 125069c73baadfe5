#include "analytics/recorded.hpp"

namespace gaugeway::analytics {
namespace {

struct LifeCell {
  const char* name;
  std::optional<double> rated_mah;
};

class Life : public Recorded, public testing::WithParamInterface<LifeCell> {};

TEST_P(Life, FindsTheLabsDischargesAndTheirCapacity) {
  const std::string cell = GetParam().name;
  Rig rig({.rated_mah = GetParam().rated_mah});
  for (const Row& row : read_csv(data_ / "life" / (cell + ".csv.gz"))) play(rig, row);
  auto found = rig.discharges();
  if (const auto last = rig.analyzer.cycle_in_progress();
      last && last->phase == Phase::kDischarge) {
    found.push_back(*last);
  }

  const auto truth = read_csv(data_ / "life" / (cell + ".truth.csv"));
  std::vector<double> errors;
  size_t matched = 0;
  for (const Row& row : truth) {
    const double start_ms = 1000 * std::stod(row[1]);
    const auto cycle = std::find_if(found.begin(), found.end(), [start_ms](const Cycle& each) {
      return std::abs(static_cast<double>(each.start.clock_ms) - start_ms) < 120'000;
    });
    if (cycle == found.end()) continue;
    ++matched;
    const double lab_mah = std::stod(row[2]);
    if (lab_mah > 0) errors.push_back(100 * std::abs(cycle->charge_mah.value() / lab_mah - 1));
  }
  std::printf(
      "%s: %zu of %zu found, %zu invented, median error %.2f%%, %zu anomalies in %.1f months, "
      "state %zu bytes\n",
      cell.c_str(), matched, truth.size(), found.size() - matched, middle(errors),
      rig.episodes.size(), rig.now_s / 86400 / 30.44, rig.analyzer.save().size());
  EXPECT_GE(matched, 0.98 * static_cast<double>(truth.size()));
  EXPECT_EQ(found.size(), matched);
  // The lab stops counting B0047's charge at 2.7 V, 2.9% before its discharges end.
  EXPECT_LE(middle(errors), cell == "B0047" ? 3.2 : 1.5);
  const Health health = rig.analyzer.health();
  EXPECT_EQ(health.basis, Basis::kMeasuredCapacity);
  EXPECT_NEAR(health.capacity_mah.value(), std::stod(truth.back()[2]), 50);
  EXPECT_EQ(health.status, HealthStatus::kReplace);
  EXPECT_EQ(rig.analyzer.remaining_life().status, LifeStatus::kEndOfLife);
}

INSTANTIATE_TEST_SUITE_P(Cells, Life,
                         testing::Values(LifeCell{"B0005", 2000}, LifeCell{"B0047", {}},
                                         LifeCell{"CS2_35", 1100}, LifeCell{"CS2_37", {}}),
                         [](const auto& each) { return each.param.name; });

}  // namespace
}  // namespace gaugeway::analytics
