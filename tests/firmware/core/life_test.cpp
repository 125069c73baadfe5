// Cells of Saha and Goebel (2007), NASA Ames, and of CALCE, University of Maryland.

#include <gtest/gtest.h>

#include <cstdlib>

#include "health_replay.hpp"

namespace gaugeway::bench {
namespace {

TEST(Life, HealthWithinTheLearnableRangeStaysWithinTwoPointsOfTheLabs) {
  const char* data = std::getenv("GAUGEWAY_TEST_DATA");
  if (data == nullptr || !std::filesystem::exists(std::filesystem::path(data) / "life")) {
    GTEST_SKIP() << "GAUGEWAY_TEST_DATA does not name the measurements of real cells";
  }
  for (const LifeCell& cell : kLifeCells) {
    const HealthScore score = score_health(data, cell, Full::kAsCharged).value_or(HealthScore{});
    EXPECT_GT(score.in_range, 60) << cell.name;
    EXPECT_LE(score.rmse_in_range, 2.0) << cell.name;
    // A cell that lives on far below 30% puts its whole life out of the gauge's reach.
    if (score.rmse_floor <= 2.0) {
      EXPECT_LE(score.rmse_after, 2.0) << cell.name;
    }
  }
}

}  // namespace
}  // namespace gaugeway::bench
