#pragma once

// Replays a cell's whole life through the gauge, for the benchmark and for its test.

#include <array>
#include <cstdint>
#include <filesystem>
#include <optional>

namespace gaugeway::bench {

struct LifeCell {
  const char* name;
  uint32_t rated_mah;
  uint32_t discharge_ma;  ///< The heaviest load under which the lab calls this kind of cell empty.
};

inline constexpr std::array<LifeCell, 4> kLifeCells{
    {{"B0005", 2000, 2000}, {"CS2_35", 1100, 1100}, {"B0047", 2000, 2000}, {"CS2_37", 1100, 1100}}};

/// Where a charge counts as full.
enum class Full {
  kAsCharged,  ///< Wherever the charger stops, once it has reached 4.2 V: the labs' meaning.
  kTapered,    ///< Only once the current has fallen to 55 mA.
};

/// Errors are in points of health, against the lab's capacity for each of its discharges.
struct HealthScore {
  int discharges = 0;     ///< Without those for which the lab gives no capacity.
  int in_range = 0;       ///< Those of 30 to 120% of the rating: the gauge rejects any other.
  double rmse_after = 0;  ///< Of the health as the discharge ends.
  double rmse_in_range = 0;
  double rmse_floor = 0;   ///< The least that a health held within that range could score.
  double rmse_before = 0;  ///< Of the health in use as the discharge begins.
  double rmse_unlearned = 0;
  double last_lab_pct = 0;
  double last_gauge_pct = 0;
};

/// `data` holds life/NAME.csv.gz and life/NAME.truth.csv. Empty if either cannot be read.
std::optional<HealthScore> score_health(const std::filesystem::path& data, const LifeCell& cell,
                                        Full full);

}  // namespace gaugeway::bench
