#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "base/result.hpp"

namespace gaugeway::profile {

struct LabSample {
  double time_s = 0;
  double voltage_v = 0;
  double load_c = 0;  ///< Current over capacity; positive is discharge.
  double temperature_c = 0;
  double soc = 0;  ///< 0 to 1.
};

struct Run {
  std::string path;
  std::vector<LabSample> samples;  ///< At least two; time never goes back.
};

/// Volts at even steps of charge, from empty to full.
struct Curve {
  static constexpr size_t kPoints = 201;
  std::array<double, kPoints> volts{};

  double at(double soc) const;
};

struct SlowCurves {
  Curve discharge;     ///< Or the nearest thing to it that the file has.
  std::string column;  ///< The one that `discharge` came from.
  /// How far a slow charge runs above a slow discharge, if the file shows it.
  std::optional<double> gap_v;
};

/// Also refuses a run whose current and `capacity_mah` do not account for its soc_true.
Result<Run> read_run(const std::string& path, double capacity_mah);
Result<SlowCurves> read_slow_curves(const std::string& path);

}  // namespace gaugeway::profile
