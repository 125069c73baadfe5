// bench/run anomalies [DATA_FOLDER]
// Prints how soon damaged cells raise a critical alarm, and what healthy ones raise.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <map>
#include <random>
#include <stdexcept>

#include "analysis/outliers.hpp"
#include "lab_table.hpp"

namespace {

namespace fs = std::filesystem;
using namespace gaugeway::analytics;
using gaugeway::bench::LabRow;
using gaugeway::bench::read_lab_table;

constexpr double kMonthS = 30 * 86400.0;

struct Row {
  double time_s = 0;
  double volts = 0;
  std::optional<double> amps;
  std::optional<double> celsius;
  std::optional<double> soc;
};
using Log = std::vector<Row>;

Log read_log(const fs::path& path) {
  Log log;
  for (const LabRow& line : read_lab_table(path)) {
    Row row{line.number(0), line.number(1), line.find(2), line.find(3), line.find(4)};
    if (line.cells.size() == 3) std::swap(row.amps, row.celsius);
    log.push_back(row);
  }
  return log;
}

Moment moment(double seconds) {
  return {std::llround(1000 * seconds), std::llround(1000 * seconds)};
}

double seconds(const Moment& at) {
  return static_cast<double>(at.clock_ms) / 1000;
}

struct Outcome {
  std::map<std::pair<int64_t, AnomalyType>, Anomaly> episodes;
  std::optional<double> critical_s;  ///< When the first critical alarm was raised.

  int64_t count(AnomalyType type) const {
    return std::ranges::count_if(episodes,
                                 [type](const auto& each) { return each.second.type == type; });
  }
};

/// At the resolution of a packet.
Outcome play(const Log& log, const Battery& battery) {
  const auto scaled = [](std::optional<double> value, double scale) -> std::optional<int32_t> {
    if (!value) return std::nullopt;
    return static_cast<int32_t>(std::lround(*value * scale));
  };
  Analyzer analyzer(battery);
  Outcome outcome;
  for (const Row& row : log) {
    const Events events = analyzer.add({.at = moment(row.time_s),
                                        .voltage_mv = scaled(row.volts, 1e3),
                                        .temperature_centi_c = scaled(row.celsius, 100),
                                        .current_centi_ma = scaled(row.amps, 1e5)});
    for (const Anomaly& each : events.anomalies) {
      outcome.episodes[{each.start.clock_ms, each.type}] = each;
      if (each.severity == Severity::kCritical && !outcome.critical_s)
        outcome.critical_s = row.time_s;
    }
  }
  return outcome;
}

std::string types(const Outcome& outcome) {
  std::map<std::string_view, int> counts;
  for (const auto& [key, each] : outcome.episodes) ++counts[name(each.type)];
  std::string text;
  for (const auto& [type, n] : counts)
    text += fmt::format("{}{} `{}`", text.empty() ? "" : ", ", n, type);
  return text.empty() ? "none" : text;
}

void abuse(const fs::path& data) {
  fmt::print(
      "| Indented cell | Chemistry | Critical, from the first reading above 45 °C | Baseline: two "
      "readings above 60 °C | Episodes |\n|---|---|---|---|---|\n");
  for (const std::string cell : {"lco_full_runaway", "lco_low_charge", "lfp_full"}) {
    const Log log = read_log(data / "abuse" / (cell + ".csv"));
    const auto hot = std::ranges::find_if(log, [](const Row& row) { return row.celsius > 45; });
    const auto pair = std::ranges::adjacent_find(
        log, [](const Row& a, const Row& b) { return a.celsius > 60 && b.celsius > 60; });
    if (pair == log.end()) throw std::runtime_error(cell + " never gets hot");
    for (const Battery& battery : {Battery{}, Battery{parse_chemistry(cell.substr(0, 3))}}) {
      const Outcome outcome = play(log, battery);
      fmt::print("| {} | {} | {} | {:+.0f} s | {} |\n", cell, battery.chemistry ? "set" : "unset",
                 outcome.critical_s ? fmt::format("{:+.0f} s", *outcome.critical_s - hot->time_s)
                                    : "never",
                 std::next(pair)->time_s - hot->time_s, types(outcome));
    }
  }
}

/// Scales the current to peaks of 6 C, and lets the voltage follow through `ohms`.
Log harshened(Log log, double rated_mah, double ohms) {
  double peak_a = 0;
  for (const Row& row : log) peak_a = std::max(peak_a, row.amps.value_or(0));
  for (Row& row : log) {
    const double more_a = row.amps.value_or(0) * (6 * rated_mah / 1000 / peak_a - 1);
    row.amps = row.amps.value_or(0) + more_a;
    row.volts -= more_a * ohms;
  }
  return log;
}

void drive(const fs::path& data) {
  struct Run {
    const char* file;
    Chemistry chemistry;
    double rated_mah;
    double ohms;
  };
  fmt::print(
      "\n| Drive run, above 25% charge | Nothing set | Chemistry | Chemistry and rating "
      "|\n|---|---|---|---|\n");
  for (const Run& run : {Run{"panasonic_18650pf/Cycle1_25C", Chemistry::kNca, 2900, 0.035},
                         Run{"panasonic_18650pf/NN_25C", Chemistry::kNca, 2900, 0.035},
                         Run{"a123_lfp/DST_20C", Chemistry::kLfp, 1100, 0.15},
                         Run{"a123_lfp/FUDS_20C", Chemistry::kLfp, 1100, 0.15}}) {
    Log log = read_log(data / "drive" / (std::string(run.file) + ".csv"));
    log.erase(std::ranges::find_if(log, [](const Row& row) { return row.soc < 0.25; }), log.end());
    for (const bool harsh : {false, true}) {
      if (harsh) log = harshened(log, run.rated_mah, run.ohms);
      fmt::print("| {}{} | {} | {} | {} |\n", run.file, harsh ? ", scaled to 6 C" : "",
                 types(play(log, {})), types(play(log, {run.chemistry})),
                 types(play(log, {.chemistry = run.chemistry, .rated_mah = run.rated_mah})));
    }
  }
}

/// The laboratory's capacities, by the time at which each discharge began.
using Truth = std::map<double, double>;

/// Whether the log itself bears an alarm out, by a rule that shares no code with the alarms.
bool is_borne_out(const Anomaly& alarm, const Log& log, const Truth& truth) {
  const double at_s = seconds(alarm.start);
  const auto row = std::ranges::lower_bound(log, at_s - 0.001, {}, &Row::time_s);
  const auto next = truth.upper_bound(at_s);
  if (row == log.end()) return false;
  switch (alarm.type) {
    case AnomalyType::kSensorFault:
      return row->volts < 0.5 || row->volts > 5;
    case AnomalyType::kVoltageCritical:
      return row->volts < 2.5;
    case AnomalyType::kVoltageHigh:
      return row->volts > 4.3;
    case AnomalyType::kResistanceRise:
      return next != truth.begin() && std::prev(next)->second < 0.8 * truth.begin()->second;
    case AnomalyType::kCapacityLoss: {
      if (std::distance(truth.begin(), next) < 8) return false;
      const auto highest = [](auto from, auto to) {
        double most = 0;
        for (; from != to; ++from) most = std::max(most, from->second);
        return most;
      };
      return highest(std::prev(next, 8), std::prev(next, 3)) - highest(std::prev(next, 3), next) >=
             0.1 * truth.begin()->second;
    }
    default:
      return false;
  }
}

void life(const fs::path& data) {
  fmt::print(
      "\n| Cell | Settings | Months | Borne out by the log | False | False a month | Baseline a "
      "month |\n|---|---|---|---|---|---|---|\n");
  for (const std::string cell : {"B0005", "B0047", "CS2_35", "CS2_37"}) {
    const Log log = read_log(data / "life" / (cell + ".csv.gz"));
    Truth truth;
    for (const LabRow& row : read_lab_table(data / "life" / (cell + ".truth.csv"))) {
      truth[row.number(1)] = row.number(2);
    }
    double steps = 0;
    for (size_t i = 1; i < log.size(); ++i) steps += log[i - 1].volts - log[i].volts > 0.2 ? 1 : 0;
    const double months = (log.back().time_s - log.front().time_s) / kMonthS;
    const Battery set{.chemistry = Chemistry::kLco, .rated_mah = cell[0] == 'B' ? 2000 : 1100};
    for (const Battery& battery : {Battery{}, set}) {
      Outcome real;
      Outcome spurious;
      for (const auto& each : play(log, battery).episodes) {
        (is_borne_out(each.second, log, truth) ? real : spurious).episodes.insert(each);
      }
      fmt::print("| {} | {} | {:.1f} | {} | {} | {:.2f} | {:.0f} |\n", cell,
                 battery.chemistry ? "set" : "unset", months, types(real), types(spurious),
                 static_cast<double>(spurious.episodes.size()) / months, steps / months);
    }
  }
}

void spikes() {
  constexpr int kTrials = 200;
  std::mt19937 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp): the figures must repeat.
  std::normal_distribution noise(0.0, 0.3);
  fmt::print(
      "\n| Interval | False in a month | Baseline: one step | Raised at 10 °C a minute | 13 | 15 | "
      "17 | 30 |\n|---|---|---|---|---|---|---|---|\n");
  for (const double interval_s : {0.5, 2.0, 10.0, 60.0}) {
    Log month;
    int steps = 0;
    for (int i = 0; i * interval_s < kMonthS; ++i) {
      const double before = month.empty() ? 20 : month.back().celsius.value_or(20);
      const double now = 20 + noise(random);
      month.push_back({i * interval_s, 3.8, {}, now});
      steps += (now - before) * 60 / interval_s >= 15 ? 1 : 0;
    }
    fmt::print("| {:g} s | {} | {} |", interval_s, play(month, {}).episodes.size(), steps);
    for (const double per_minute : {10, 13, 15, 17, 30}) {
      int raised = 0;
      for (int trial = 0; trial < kTrials; ++trial) {
        Log log;
        for (int i = 0; i * interval_s < 480; ++i) {
          const double minutes = std::clamp(i * interval_s / 60 - 5, 0.0, 1.0);
          log.push_back({i * interval_s, 3.8, {}, 10 + per_minute * minutes + noise(random)});
        }
        raised += play(log, {}).count(AnomalyType::kTempSpike) > 0 ? 1 : 0;
      }
      fmt::print(" {:.0f}% |", 100.0 * raised / kTrials);
    }
    fmt::print("\n");
  }
}

void outliers(const fs::path& data) {
  struct Cell {
    Analyzer analyzer;
    double cycles;
    std::vector<Anomaly> losses;
  };
  std::map<std::string, std::vector<Cell>> sets;
  for (const LabRow& row : read_lab_table(data / "ageing" / "cells.csv")) {
    if (row.cells.at(0).starts_with("nasa") || row.cells.at(0) == "calce") continue;
    Cell cell{Analyzer({.rated_mah = row.number(3), .model = row.cells.at(0)}), 0};
    for (const LabRow& point :
         read_lab_table(data / "ageing" / row.cells.at(0) / (row.cells.at(1) + ".csv"))) {
      cell.cycles = point.number(0);
      cell.analyzer.add_capacity(moment(3600 * cell.cycles), std::llround(cell.cycles),
                                 point.number(1), &cell.losses);
    }
    sets[row.cells.at(0)].push_back(std::move(cell));
  }
  fmt::print(
      "\n| Set | Cells | `model_outlier` | Their cycles, of the set's median | Shortest of the "
      "rest | `capacity_loss` |\n|---|---|---|---|---|---|\n");
  for (auto& [set, cells] : sets) {
    std::ranges::sort(cells, {}, &Cell::cycles);
    gaugeway::analysis::Outliers fleet;
    for (const Cell& cell : cells) fleet.update(&cell - cells.data(), false, {}, cell.analyzer);
    std::vector<double> flagged;
    std::vector<double> rest;
    for (const Cell& cell : cells) {
      (fleet.review(&cell - cells.data(), {}) ? flagged : rest)
          .push_back(100 * cell.cycles / cells[cells.size() / 2].cycles);
    }
    fmt::print(
        "| {} | {} | {} | {} | {:.0f}% | {} |\n", set, cells.size(), flagged.size(),
        flagged.empty() ? "" : fmt::format("{:.0f} to {:.0f}%", flagged.front(), flagged.back()),
        rest.at(0),
        std::ranges::count_if(cells, [](const Cell& cell) { return !cell.losses.empty(); }));
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const char* data = argc > 1 ? argv[1] : std::getenv("GAUGEWAY_TEST_DATA");
  if (data == nullptr) data = GAUGEWAY_DATA_DIR;
  abuse(data);
  drive(data);
  life(data);
  outliers(data);
  spikes();
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s: name the folder of measurements\n", error.what());
  return 1;
}
