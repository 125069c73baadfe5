#include "capacity_replay.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <string>

#include "lab_table.hpp"

namespace gaugeway::bench {
namespace {

using analytics::Analyzer;
using analytics::Cycle;
using analytics::Phase;
using Row = LabLog::Row;

constexpr double kLoadMa = 300;
constexpr double kChargingMa = -10;
constexpr double kSameStartS = 120;

/// At the resolution of a packet.
analytics::Sample sample_of(const Row& row, double earlier_s) {
  const auto whole = [](double value) { return static_cast<int32_t>(std::lround(value)); };
  const int64_t ms = std::llround(1000 * (row.time_s - earlier_s));
  analytics::Sample sample{.at = {ms, ms},
                           .voltage_mv = whole(1000 * row.voltage_v),
                           .current_centi_ma = whole(100 * row.current_ma)};
  if (row.temperature_c) sample.temperature_centi_c = whole(100 * *row.temperature_c);
  return sample;
}

/// The charge of the rows that the lab leaves out of its figure.
double uncounted_mah(const LabLog& log, const LabLog::Discharge& discharge) {
  double mah = 0;
  bool stopped = false;
  for (size_t i = discharge.first; i < discharge.end; ++i) {
    if (stopped) mah += log.rows[i].mah;
    stopped = stopped || log.rows[i].voltage_v < log.cell.lab_stops_v;
  }
  return mah;
}

/// Which rows from the start of `discharge` up to the next one stay in the log.
std::vector<bool> kept_rows(const LabLog& log, const LabLog::Discharge& discharge, const Cut& cut) {
  std::vector<bool> kept;
  double out_mah = 0;
  for (size_t i = discharge.first; i < discharge.end; ++i) {
    out_mah += log.rows[i].mah;
    kept.push_back(out_mah >= cut.from * discharge.mah && out_mah <= cut.to * discharge.mah);
  }
  double in_mah = 0;
  for (size_t i = discharge.end; i < discharge.next; ++i) {
    const Row& row = log.rows[i];
    if (row.current_ma < kChargingMa) in_mah -= row.mah;
    const bool below_window = in_mah < (1 - cut.to) * discharge.mah;
    const bool above_window = cut.from > 0 && in_mah > (1 - cut.from) * discharge.mah;
    kept.push_back(cut.charges == Charges::kWhole ||
                   (cut.charges == Charges::kMatched && !below_window && !above_window));
  }
  return kept;
}

/// The charge that `discharge` gave between two voltages.
double mah_between(const LabLog& log, const LabLog::Discharge& discharge, double high_v,
                   double low_v) {
  double mah = 0;
  for (size_t i = discharge.first; i < discharge.end; ++i) {
    const Row& row = log.rows[i];
    if (row.voltage_v <= high_v && row.voltage_v >= low_v) mah += row.mah;
  }
  return mah;
}

double smoothed_mah(const LabLog& log, size_t n) {
  std::vector<double> near;
  for (size_t i = n < 2 ? 0 : n - 2; i <= n + 2 && i < log.discharges.size(); ++i) {
    if (log.discharges[i].lab_mah > 0) near.push_back(log.discharges[i].lab_mah);
  }
  return median_of(near);
}

}  // namespace

double median_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values.empty() ? NAN : values[values.size() / 2];
}

std::optional<LabLog> read_lab_log(const std::filesystem::path& data, const CapacityCell& cell) {
  const std::string stem = data / "life" / cell.name;
  if (!std::filesystem::exists(stem + ".csv.gz")) return std::nullopt;
  LabLog log{cell};
  auto& rows = log.rows;
  for (const LabRow& line : read_lab_table(stem + ".csv.gz")) {
    Row row{line.find(0).value_or(0), line.find(1).value_or(0), 1000 * line.find(2).value_or(0),
            line.find(3)};
    const double seconds = rows.empty() ? 0 : row.time_s - rows.back().time_s;
    if (seconds < 900) row.mah = row.current_ma * seconds / 3600;
    rows.push_back(row);
  }
  size_t i = 0;
  for (const LabRow& line : read_lab_table(stem + ".truth.csv")) {
    LabLog::Discharge discharge{line.find(1).value_or(0), line.find(2).value_or(0)};
    while (i < rows.size() && (rows[i].time_s < discharge.start_s || rows[i].current_ma < kLoadMa))
      ++i;
    discharge.first = i;
    for (; i < rows.size() && rows[i].current_ma >= kLoadMa; ++i) discharge.mah += rows[i].mah;
    discharge.end = i;
    discharge.next = rows.size();
    if (!log.discharges.empty()) log.discharges.back().next = discharge.first;
    log.discharges.push_back(discharge);
  }
  return log;
}

CycleScore score_cycles(const LabLog& log) {
  CycleScore score;
  Analyzer analyzer({.rated_mah = log.cell.rated_mah});
  std::vector<Cycle> cycles;
  bool discharging = false;
  for (const Row& row : log.rows) {
    if (const auto cycle = analyzer.add(sample_of(row, 0)).cycle) cycles.push_back(*cycle);
    if (!discharging && row.current_ma > 0) ++score.sign_changes;
    discharging = row.current_ma > 0;
  }
  if (const auto cycle = analyzer.cycle_in_progress()) cycles.push_back(*cycle);
  std::erase_if(cycles, [](const Cycle& each) { return each.phase != Phase::kDischarge; });

  for (const auto& lab : log.discharges) {
    const auto cycle = std::ranges::find_if(cycles, [&lab](const Cycle& each) {
      return std::abs(static_cast<double>(each.start.clock_ms) / 1000 - lab.start_s) < kSameStartS;
    });
    if (cycle == cycles.end()) continue;
    ++score.found;
    if (lab.lab_mah <= 0) continue;
    const auto error_pct = [](double mah, double truth) { return 100 * std::abs(mah / truth - 1); };
    const double mah = cycle->charge_mah.value_or(0);
    score.error_pct.push_back(error_pct(mah, lab.lab_mah));
    score.like_error_pct.push_back(error_pct(mah, lab.lab_mah + uncounted_mah(log, lab)));
    score.rating_error_pct.push_back(error_pct(log.cell.rated_mah, lab.lab_mah));
  }
  score.invented = cycles.size() - score.found;
  score.health = analyzer.health();
  score.state_bytes = analyzer.save().size();
  return score;
}

CutScore score_cut(const LabLog& log, const Cut& cut,
                   std::optional<analytics::Chemistry> chemistry) {
  CutScore score;
  const double rated_mah = log.cell.rated_mah;
  Analyzer analyzer({.chemistry = chemistry, .rated_mah = rated_mah});
  const auto& last_whole = log.discharges.at(std::max<size_t>(cut.whole, 1) - 1);
  const size_t first_cut = log.discharges.at(cut.whole).first;
  for (size_t i = 0; i < first_cut; ++i) analyzer.add(sample_of(log.rows[i], 0));

  const bool shortened = cut.from > 0 || cut.to < 1;
  const double first_cut_s = log.rows.at(first_cut).time_s;
  double closed_s = 0;
  for (size_t n = cut.whole; n < log.discharges.size(); ++n) {
    const auto& lab = log.discharges[n];
    const auto kept = kept_rows(log, lab, cut);
    std::vector<double> window_v;
    double window_mah = 0;
    for (size_t i = lab.first; i < lab.next; ++i) {
      const Row& row = log.rows[i];
      if (shortened && !kept[i - lab.first]) {
        if (cut.closed_up && i > 0) closed_s += row.time_s - log.rows[i - 1].time_s;
        continue;
      }
      if (i < lab.end) {
        window_v.push_back(row.voltage_v);
        window_mah += row.mah;
      }
      const auto cycle = analyzer.add(sample_of(row, closed_s)).cycle;
      if (shortened && cycle && cycle->phase == Phase::kDischarge && cycle->complete &&
          static_cast<double>(cycle->end.clock_ms) > 1000 * first_cut_s) {
        ++score.taken_for_complete;
      }
    }
    // The lab gives no capacity for a discharge that it broke off.
    if (lab.lab_mah <= 0 || window_v.empty()) continue;
    const auto soh_pct = analyzer.health().soh_pct;
    if (!soh_pct) {
      ++score.unanswered;
      continue;
    }
    const double true_mah = smoothed_mah(log, n);
    const auto squared = [&](double mah) {
      return std::pow(100 * (mah - true_mah) / rated_mah, 2);
    };
    score.raw_rmse += std::pow(*soh_pct - 100 * lab.lab_mah / rated_mah, 2);
    const double band_mah = mah_between(log, last_whole, window_v.front(), window_v.back());
    ++score.scored;
    score.rmse += squared(*soh_pct * rated_mah / 100);
    score.last_complete_rmse += squared(last_whole.lab_mah);
    score.voltage_rmse += squared(last_whole.lab_mah * (band_mah > 0 ? window_mah / band_mah : 1));
  }
  for (double* sum :
       {&score.rmse, &score.raw_rmse, &score.last_complete_rmse, &score.voltage_rmse}) {
    *sum = std::sqrt(*sum / static_cast<double>(score.scored));
  }
  const auto curve = analyzer.fade_curve();
  if (!curve.empty()) score.cycles = curve.back().cycle;
  return score;
}

}  // namespace gaugeway::bench
