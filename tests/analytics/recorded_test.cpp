// The analytics on measurements of real cells. These tests print the figures of docs/analytics.md.

#include <gtest/gtest.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>

#include "analytics/rig.hpp"

namespace gaugeway::analytics {
namespace {

using Row = std::vector<std::string>;

/// The rows after the heading.
std::vector<Row> read_csv(const std::filesystem::path& path) {
  std::vector<Row> rows;
  gzFile file = gzopen(path.c_str(), "r");
  EXPECT_NE(file, nullptr) << path;
  for (char line[256]; gzgets(file, line, sizeof line) != nullptr;) {
    Row& row = rows.emplace_back();
    for (const char* cell = line; *cell != 0 && *cell != '\n';) {
      const size_t size = std::strcspn(cell, ",\r\n");
      row.emplace_back(cell, size);
      cell += size + (cell[size] == 0 ? 0 : 1);
    }
  }
  gzclose(file);
  if (!rows.empty()) rows.erase(rows.begin());
  return rows;
}

double middle(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values.at(values.size() / 2);
}

class Recorded : public testing::Test {
 protected:
  void SetUp() override {
    const char* folder = std::getenv("GAUGEWAY_TEST_DATA");
    if (folder == nullptr || !std::filesystem::exists(folder)) {
      GTEST_SKIP() << "GAUGEWAY_TEST_DATA does not name the measurements of real cells";
    }
    data_ = folder;
  }

  /// Plays `time_s,voltage_v,current_a,temperature_c` at the resolution of a packet.
  static void play(Rig& rig, const Row& row) {
    Sample sample = measure(std::stod(row[1]), 1000 * std::stod(row[2]));
    sample.temperature_centi_c.reset();
    if (row.size() > 3 && !row[3].empty()) sample.temperature_centi_c = centi(std::stod(row[3]));
    rig.add_at(std::stod(row[0]), sample);
  }

  std::filesystem::path data_;
};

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
  // CS2_37 sags when it has lost four fifths of its capacity, in the last 1% of its log.
  for (const Anomaly& each : rig.episodes)
    EXPECT_GT(each.start.clock_ms, 990 * rig.now_s) << name(each.type);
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

TEST_F(Recorded, AnIndentedCellIsCriticalWithinFourSecondsOfPassing45Degrees) {
  for (const char* file : {"lco_full_runaway.csv", "lco_low_charge.csv", "lfp_full.csv"}) {
    Rig rig;
    std::optional<double> hot_s;
    std::optional<double> critical_s;
    for (const Row& row : read_csv(data_ / "abuse" / file)) {
      rig.add_at(std::stod(row[0]), measure(std::stod(row[1]), {}, std::stod(row[2])));
      if (!hot_s && std::stod(row[2]) > 45) hot_s = rig.now_s;
      for (const Anomaly& each : rig.episodes) {
        if (!critical_s && each.severity == Severity::kCritical) critical_s = rig.now_s;
      }
      EXPECT_TRUE(rig.now_s > 140 || rig.episodes.empty()) << file;
    }
    std::printf("%s: critical after %.0f s\n", file, critical_s.value() - hot_s.value());
    EXPECT_LE(critical_s.value() - hot_s.value(), 4) << file;
    EXPECT_EQ(rig.count(AnomalyType::kTempHigh), 1) << file;
  }
}

TEST_F(Recorded, AWarmDriveCycleIsOneDischargeWithNoAlarmAboveAQuarterCharge) {
  const std::map<std::string, double> runs = {{"panasonic_18650pf/Cycle1_25C.csv", 2997},
                                              {"panasonic_18650pf/NN_25C.csv", 2997},
                                              {"a123_lfp/DST_20C.csv", 1065},
                                              {"a123_lfp/FUDS_20C.csv", 1065}};
  for (const auto& [file, capacity_mah] : runs) {
    const auto rows = read_csv(data_ / "drive" / file);
    for (const Battery& battery : {Battery{}, Battery{.rated_mah = capacity_mah}}) {
      Rig rig(battery);
      for (const Row& row : rows) {
        play(rig, row);
        ASSERT_TRUE(std::stod(row[4]) < 0.25 || rig.episodes.empty())
            << file << ": " << name(rig.episodes[0].type) << " at " << row[0];
      }
      const CycleTotals totals = rig.analyzer.totals();
      const double used = std::stod(rows.front()[4]) - std::stod(rows.back()[4]);
      EXPECT_EQ(totals.discharges, 1) << file;
      EXPECT_NEAR(totals.discharged_mah.value(), used * capacity_mah, 0.01 * capacity_mah) << file;
    }
  }
}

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
  AgedCell cell{row[0], std::stod(row[3]), 100 * std::stod(row[4])};
  auto& mah = cell.capacities_mah;
  for (const Row& each : read_csv(folder / row[0] / (row[1] + ".csv")))
    mah.push_back(std::stod(each[1]));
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

// The forecast's constants were fitted on the first, third... rows of cells.csv. Those are the
// fleet here, and only the others are scored.
TEST_F(Recorded, ForecastsForCellsLeftOutOfTheFitAreCloseAndTheirIntervalsHonest) {
  std::map<std::string, std::vector<FadeCurve>> fleets;
  std::vector<AgedCell> scored;
  size_t index = 0;
  for (const Row& row : read_csv(data_ / "ageing/cells.csv")) {
    if (row[0] == "nasa_other") continue;
    const AgedCell cell = read_cell(data_ / "ageing", row);
    if (index++ % 2 == 0) {
      fleets[cell.set].push_back(cell.after(cell.capacities_mah.size()).fade_curve());
    } else if (cell.life >= 20) {
      scored.push_back(cell);
    }
  }
  Score alone;
  Score with_fleet;
  Score doubling;
  for (const AgedCell& cell : scored) {
    for (const size_t tenths : {3, 5, 7}) {
      const Analyzer analyzer = cell.after(cell.life * tenths / 10);
      doubling.add(
          {.cycles_at_eol = Estimate{2 * analyzer.remaining_life().current_cycles.value()}},
          cell.life);
      alone.add(analyzer.remaining_life({cell.threshold_pct}), cell.life);
      with_fleet.add(analyzer.remaining_life({cell.threshold_pct}, fleets[cell.set]), cell.life);
    }
  }
  std::printf(
      "%zu cells. Alone: error %.1f%%, interval held %.0f%%. With a fleet: %.1f%%, %.0f%%. "
      "Twice the cycles seen: %.1f%%\n",
      scored.size(), alone.error_pct(), alone.held_pct(), with_fleet.error_pct(),
      with_fleet.held_pct(), doubling.error_pct());
  EXPECT_LE(alone.error_pct(), doubling.error_pct());
  EXPECT_LE(with_fleet.error_pct(), 0.8 * alone.error_pct());
  EXPECT_NEAR(alone.held_pct(), 80, 10);
  EXPECT_NEAR(with_fleet.held_pct(), 80, 10);
}

}  // namespace
}  // namespace gaugeway::analytics
