#include "health_replay.hpp"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "gaugeway/gauge.h"
#include "gaugeway/profiles.h"
#include "lab_table.hpp"

namespace gaugeway::bench {
namespace {

/// A missing column is NaN.
using Row = std::array<double, 4>;

std::vector<Row> read_rows(const std::filesystem::path& path) {
  std::vector<Row> rows;
  for (const LabRow& line : read_lab_table(path)) {
    Row& row = rows.emplace_back();
    for (size_t i = 0; i < row.size(); ++i) row[i] = line.find(i).value_or(NAN);
  }
  return rows;
}

/// Empty restates the labs' procedure: the first sample at 2.7 V, under full load and at any
/// temperature.
gw_config configure(const LifeCell& cell, Full full) {
  const bool tapered = full == Full::kTapered;
  return {.profile = &gw_profile_lipo,
          .capacity_mah = cell.rated_mah,
          .filter_window = 1,
          .full_mv = 4150,
          .empty_mv = 2705,
          .full_current_ua = tapered ? 55000 : cell.rated_mah * 1000,
          .empty_current_ua = cell.discharge_ma * 1250,
          .anchor_hold_ms = 1,
          .cold_centi_c = -1000,
          .ignore_charges = !tapered,
          .max_gap_s = 3600};
}

gw_reading to_reading(const Row& row) {
  gw_reading reading{};
  const auto take = [&](double value, uint8_t bit) {
    if (std::isnan(value)) return 0;
    reading.valid |= bit;
    return static_cast<int32_t>(std::lround(value));
  };
  reading.voltage_mv = take(row[1] * 1e3, GW_HAS_VOLTAGE);
  reading.current_ua = take(row[2] * 1e6, GW_HAS_CURRENT);
  reading.temperature_centi_c = take(row[3] * 1e2, GW_HAS_TEMPERATURE);
  return reading;
}

class Replay {
 public:
  Replay(const gw_config& config, const std::vector<Row>& rows)
      : config_(config), next_(rows.begin()), end_(rows.end()) {
    gw_gauge_init(&gauge_, &config_);
  }

  /// Feeds samples until one meets `stop`, and returns the health in percent.
  template <typename Stop>
  double run_until(Stop stop) {
    for (; next_ != end_ && !stop(*next_); ++next_) {
      const gw_reading reading = to_reading(*next_);
      gw_gauge_update(&gauge_, static_cast<uint32_t>(std::llround((*next_)[0] * 1e3)), &reading);
    }
    uint16_t health = 0;
    return gw_gauge_health(&gauge_, &health) ? health / 100.0 : NAN;
  }

 private:
  gw_config config_;
  gw_gauge gauge_{};
  std::vector<Row>::const_iterator next_;
  std::vector<Row>::const_iterator end_;
};

}  // namespace

std::optional<HealthScore> score_health(const std::filesystem::path& data, const LifeCell& cell,
                                        Full full) {
  const std::string stem = data / "life" / cell.name;
  if (!std::filesystem::exists(stem + ".csv.gz")) return std::nullopt;
  const std::vector<Row> rows = read_rows(stem + ".csv.gz");
  const std::vector<Row> truth = read_rows(stem + ".truth.csv");

  Replay replay(configure(cell, full), rows);
  HealthScore score;
  for (size_t i = 0; i < truth.size(); ++i) {
    const double lab = 100 * truth[i][2] / cell.rated_mah;
    if (!(lab > 0)) continue;
    const double next_s = i + 1 < truth.size() ? truth[i + 1][1] : INFINITY;
    const double before = replay.run_until([&](const Row& row) { return row[0] >= truth[i][1]; });
    constexpr double kChargingAmps = -0.1;
    const double after = replay.run_until(
        [&](const Row& row) { return row[2] < kChargingAmps || row[0] >= next_s; });
    ++score.discharges;
    score.rmse_after += std::pow(after - lab, 2);
    score.rmse_before += std::pow(before - lab, 2);
    score.rmse_unlearned += std::pow(100 - lab, 2);
    const double reachable = std::clamp(lab, 30.0, 120.0);
    score.rmse_floor += std::pow(reachable - lab, 2);
    if (reachable == lab) {
      ++score.in_range;
      score.rmse_in_range += std::pow(after - lab, 2);
    }
    score.last_lab_pct = lab;
    score.last_gauge_pct = after;
  }
  if (score.in_range == 0) return std::nullopt;
  score.rmse_in_range = std::sqrt(score.rmse_in_range / score.in_range);
  for (double* sum :
       {&score.rmse_after, &score.rmse_before, &score.rmse_unlearned, &score.rmse_floor}) {
    *sum = std::sqrt(*sum / score.discharges);
  }
  return score;
}

}  // namespace gaugeway::bench
