// bench/run capacity [DATA_FOLDER]
// Prints how well the analytics find real cells' discharges, and their health from parts of them.

#include <fmt/core.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "capacity_replay.hpp"

using namespace gaugeway::bench;

namespace {

void print_cycles(const std::vector<LabLog>& logs) {
  fmt::print(
      "| Cell | Found | Invented | Baseline: runs of positive current | Median capacity error "
      "| Like for like | Baseline: the rating | Resistance at the end | Charge time | State |\n"
      "|---|---|---|---|---|---|---|---|---|---|\n");
  CycleScore all;
  size_t discharges = 0;
  for (const LabLog& log : logs) {
    const CycleScore score = score_cycles(log);
    const auto& health = score.health;
    fmt::print(
        "| {} | {} of {} | {} | {} | {:.2f}% | {:.2f}% | {:.0f}% | {:.0f} mΩ, {:+.0f}% | {:+.0f}% "
        "| {} B |\n",
        log.cell.name, score.found, log.discharges.size(), score.invented, score.sign_changes,
        median_of(score.error_pct), median_of(score.like_error_pct),
        median_of(score.rating_error_pct), health.resistance_mohm.value_or(NAN),
        health.resistance_rise_pct.value_or(NAN), health.charge_time_change_pct.value_or(NAN),
        score.state_bytes);
    discharges += log.discharges.size();
    all.found += score.found;
    all.invented += score.invented;
    all.sign_changes += score.sign_changes;
    for (const auto errors :
         {&CycleScore::error_pct, &CycleScore::like_error_pct, &CycleScore::rating_error_pct}) {
      (all.*errors).insert((all.*errors).end(), (score.*errors).begin(), (score.*errors).end());
    }
  }
  fmt::print("| Pooled | {} of {} | {} | {} | {:.2f}% | {:.2f}% | {:.0f}% | | | |\n\n", all.found,
             discharges, all.invented, all.sign_changes, median_of(all.error_pct),
             median_of(all.like_error_pct), median_of(all.rating_error_pct));
}

void print_cut(const std::vector<LabLog>& logs, const Cut& cut) {
  constexpr std::array kCharges = {"whole", "cut to match", "removed"};
  fmt::print("| {:.0f} to {:.0f}% | {} | {} | {} |", 100 - 100 * cut.from, 100 - 100 * cut.to,
             cut.whole, kCharges.at(static_cast<size_t>(cut.charges)),
             cut.closed_up ? "closed up" : "gap");
  size_t taken_for_complete = 0;
  size_t unanswered = 0;
  for (const LabLog& log : logs) {
    const CutScore score = score_cut(log, cut);
    fmt::print(" {:.1f} / {:.1f} ({:.0f}, {:.0f}) |", score.rmse, score.raw_rmse,
               score.voltage_rmse, score.last_complete_rmse);
    taken_for_complete += score.taken_for_complete;
    unanswered += score.unanswered;
  }
  fmt::print(" {} | {} |\n", taken_for_complete, unanswered);
}

void print_cuts(const std::vector<LabLog>& logs) {
  fmt::print(
      "Health RMSE in points, against the lab's smoothed / raw figures (baselines: the charge "
      "given between two voltages, the last complete "
      "discharge)\n\n| Window | Whole first | Charges | Time |");
  for (const LabLog& log : logs) {
    fmt::print(" {}{} |", log.cell.name, log.cell.held_out ? ", held out" : "");
  }
  fmt::print(" Taken for complete | Unanswered |\n|---|---|---|---|---|---|---|---|---|---|\n");
  print_cut(logs, {});
  for (const double from : {0.0, 0.2}) {
    for (const Charges charges : {Charges::kWhole, Charges::kMatched}) {
      for (const bool closed_up : {false, true}) {
        print_cut(logs, {from, from + 0.6, 5, charges, closed_up});
      }
    }
    print_cut(logs, {from, from + 0.6, 5, Charges::kRemoved});
    print_cut(logs, {from, from + 0.6, 10, Charges::kMatched});
  }
  print_cut(logs, {0.1, 0.7, 5, Charges::kMatched});
  print_cut(logs, {0.4, 1, 5, Charges::kMatched});
  print_cut(logs, {0.4, 1, 5, Charges::kWhole, true});
  print_cut(logs, {0, 0.6, 0, Charges::kWhole});
  print_cut(logs, {0, 0.6, 0, Charges::kMatched});
}

}  // namespace

int main(int argc, char** argv) {
  const char* data = argc > 1 ? argv[1] : std::getenv("GAUGEWAY_TEST_DATA");
  if (data == nullptr) data = GAUGEWAY_DATA_DIR;
  std::vector<LabLog> logs;
  for (const CapacityCell& cell : kCapacityCells) {
    auto log = read_lab_log(data, cell);
    if (!log) {
      fmt::print(stderr,
                 "cannot read life/{0}.csv.gz and life/{0}.truth.csv in {1}: name the folder of "
                 "measurements\n",
                 cell.name, data);
      return 1;
    }
    logs.push_back(std::move(*log));
  }
  print_cycles(logs);
  print_cuts(logs);
  return 0;
}
