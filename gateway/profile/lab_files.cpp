#include "profile/lab_files.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/text.hpp"
#include "profile/columns.hpp"

namespace gaugeway::profile {
namespace {

constexpr double kLowestV = 0.5;
constexpr double kHighestV = 5.5;
/// Labs count a little beyond both ends.
constexpr double kSocSlack = 0.1;

/// Catches a wrong sign, unit or capacity, any of which would fit well and gauge badly.
Status check_charge(const Run& run, double capacity_mah) {
  constexpr double kMinSwing = 0.02;
  constexpr double kTolerance = 0.15;
  constexpr double kMaxStepS = 600;
  double counted = 0;
  double stated = 0;
  double counted_at_peak = 0;
  double stated_at_peak = 0;
  for (size_t i = 1; i < run.samples.size(); ++i) {
    const LabSample& before = run.samples[i - 1];
    const LabSample& now = run.samples[i];
    const double step_s = now.time_s - before.time_s;
    if (step_s > kMaxStepS) continue;
    counted += (before.load_c + now.load_c) / 2 * step_s / 3600;
    stated += before.soc - now.soc;
    if (std::abs(counted) + std::abs(stated) >
        std::abs(counted_at_peak) + std::abs(stated_at_peak)) {
      counted_at_peak = counted;
      stated_at_peak = stated;
    }
  }
  if (std::abs(counted_at_peak - stated_at_peak) <=
      std::max(kMinSwing, kTolerance * std::abs(stated_at_peak))) {
    return {};
  }
  if (counted_at_peak * stated_at_peak < 0) {
    return fail("{}: soc_true moves against the current. Make discharge positive in current_a",
                printable(run.path));
  }
  return fail(
      "{}: the current moves {:.0f} mAh while soc_true moves {:.0f}% of {:.0f} mAh. Check "
      "--capacity-mah, and that time_s is in seconds and current_a in amperes",
      printable(run.path), std::abs(counted_at_peak) * capacity_mah, std::abs(stated_at_peak) * 100,
      capacity_mah);
}

/// `socs` rises.
Curve resample(const std::vector<double>& socs, const std::vector<double>& volts) {
  Curve curve;
  for (size_t i = 0; i < Curve::kPoints; ++i) {
    const double soc = static_cast<double>(i) / (Curve::kPoints - 1);
    const size_t above = std::upper_bound(socs.begin() + 1, socs.end() - 1, soc) - socs.begin();
    const double share = (soc - socs[above - 1]) / (socs[above] - socs[above - 1]);
    curve.volts[i] = std::lerp(volts[above - 1], volts[above], std::clamp(share, 0.0, 1.0));
  }
  return curve;
}

/// The median over the middle of the range, since the ends hang on the cut-off voltages.
double gap_between(const Curve& lower, const Curve& upper) {
  std::vector<double> gaps;
  for (size_t i = Curve::kPoints / 5; i < Curve::kPoints * 4 / 5; ++i) {
    gaps.push_back(upper.volts[i] - lower.volts[i]);
  }
  std::sort(gaps.begin(), gaps.end());
  return std::max(0.0, gaps[gaps.size() / 2]);
}

/// Puts the rows in rising order of the first column.
Status order_by_charge(const std::string& path, Columns& table) {
  const std::vector<double>& socs = table.values[0];
  if (socs.front() > socs.back()) {
    for (auto& column : table.values) std::reverse(column.begin(), column.end());
    std::reverse(table.lines.begin(), table.lines.end());
  }
  const auto stall = std::adjacent_find(socs.begin(), socs.end(), std::greater_equal<>());
  if (stall != socs.end()) {
    return fail("{}:{}: soc repeats or turns back. Sort the rows by it, one row for each value",
                printable(path), table.lines[stall - socs.begin() + 1]);
  }
  if (socs.front() > 0.05 || socs.back() < 0.95) {
    return fail("{}: soc runs from {} to {}. The curve must cover 0.05 to 0.95 at least",
                printable(path), socs.front(), socs.back());
  }
  return {};
}

}  // namespace

double Curve::at(double soc) const {
  const double place = std::clamp(soc, 0.0, 1.0) * (kPoints - 1);
  const size_t below = std::min(static_cast<size_t>(place), kPoints - 2);
  return std::lerp(volts[below], volts[below + 1], place - static_cast<double>(below));
}

Result<Run> read_run(const std::string& path, double capacity_mah) {
  const auto table = read_columns(path, {{"time_s", -4e9, 4e9},
                                         {"voltage_v", kLowestV, kHighestV},
                                         {"current_a", -1e5, 1e5},
                                         {"temperature_c", -60, 120},
                                         {"soc_true", -kSocSlack, 1 + kSocSlack}});
  if (!table) return table.error();
  const auto& values = table->values;
  Run run{path, {}};
  for (size_t i = 0; i < table->lines.size(); ++i) {
    if (i > 0 && values[0][i] < values[0][i - 1]) {
      return fail("{}:{}: time_s goes back. Sort the rows by time, one run to a file",
                  printable(path), table->lines[i]);
    }
    run.samples.push_back({values[0][i], values[1][i], values[2][i] * 1000 / capacity_mah,
                           values[3][i], std::clamp(values[4][i], 0.0, 1.0)});
  }
  if (const Status status = check_charge(run, capacity_mah); !status) return status.error();
  return run;
}

Result<SlowCurves> read_slow_curves(const std::string& path) {
  // The voltages are in order of preference, which is also their order in height.
  const std::vector<ColumnSpec> specs = {{"soc", -kSocSlack, 1 + kSocSlack},
                                         {"discharge_v", kLowestV, kHighestV, false},
                                         {"ocv_v", kLowestV, kHighestV, false},
                                         {"charge_v", kLowestV, kHighestV, false}};
  auto table = read_columns(path, specs);
  if (!table) return table.error();
  if (const Status status = order_by_charge(path, *table); !status) return status.error();
  std::vector<size_t> present;
  for (size_t i = 1; i < specs.size(); ++i) {
    if (!table->values[i].empty()) present.push_back(i);
  }
  if (present.empty()) {
    return fail("{}: there is no voltage. Add a column discharge_v, ocv_v or charge_v",
                printable(path));
  }
  const size_t lowest = present.front();
  const size_t highest = present.back();
  SlowCurves curves{resample(table->values[0], table->values[lowest]), specs[lowest].name, {}};
  if (curves.discharge.at(1) < curves.discharge.at(0) + 0.05) {
    return fail("{}: {} does not rise with soc. Make soc 0 when empty and 1 when full",
                printable(path), curves.column);
  }
  if (highest != lowest) {
    const Curve upper = resample(table->values[0], table->values[highest]);
    curves.gap_v = gap_between(curves.discharge, upper) * 2 / static_cast<double>(highest - lowest);
    for (double& volts : curves.discharge.volts) {
      volts -= *curves.gap_v / 2 * static_cast<double>(lowest - 1);
    }
  }
  return curves;
}

}  // namespace gaugeway::profile
