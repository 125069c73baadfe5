#pragma once

// Plays the lives of real cells through the analytics, whole or with their discharges cut short.

#include <array>
#include <filesystem>
#include <optional>
#include <string_view>
#include <vector>

#include "gaugeway/analytics/analyzer.hpp"

namespace gaugeway::bench {

struct CapacityCell {
  std::string_view name;
  double rated_mah;
  bool held_out;       ///< From the choice of the constants that match a partial discharge.
  double lab_stops_v;  ///< The lab counts no charge after the first reading below this.
};

inline constexpr std::array<CapacityCell, 4> kCapacityCells = {{{"B0005", 2000, false, 2.7},
                                                                {"CS2_35", 1100, false, 0},
                                                                {"B0047", 2000, true, 2.7},
                                                                {"CS2_37", 1100, true, 0}}};

struct LabLog {
  struct Row {
    double time_s = 0;
    double voltage_v = 0;
    double current_ma = 0;
    std::optional<double> temperature_c;
    double mah = 0;  ///< Since the row before.
  };
  /// Its rows are `first` up to `end`, and the charge that follows is over before row `next`.
  struct Discharge {
    double start_s = 0;
    double lab_mah = 0;
    size_t first = 0;
    size_t end = 0;
    size_t next = 0;
    double mah = 0;
  };

  CapacityCell cell;
  std::vector<Row> rows;
  std::vector<Discharge> discharges;
};

/// Empty if the cell's files cannot be read from `data`/life.
std::optional<LabLog> read_lab_log(const std::filesystem::path& data, const CapacityCell& cell);

struct CycleScore {
  size_t found = 0;
  size_t invented = 0;
  size_t sign_changes =
      0;  ///< The baseline's count: one discharge for each run of positive current.
  std::vector<double> error_pct;
  std::vector<double> like_error_pct;  ///< With the lab's figure continued to the discharge's end.
  std::vector<double> rating_error_pct;
  analytics::Health health;  ///< At the end.
  size_t state_bytes = 0;
};

CycleScore score_cycles(const LabLog& log);

/// What becomes of the charge after a discharge that is cut.
enum class Charges { kWhole, kMatched, kRemoved };

struct Cut {
  /// The window that is kept, in shares of the discharge's charge.
  double from = 0;
  double to = 1;
  size_t whole = 5;  ///< How many discharges come before the first that is cut.
  Charges charges = Charges::kWhole;
  bool closed_up = false;  ///< The missing rows take no time, so that no gap betrays them.
};

/// Errors are in points of the rating, against the median of the lab's five figures around the
/// discharge just played: now and then the lab starts one without a full charge.
struct CutScore {
  double rmse = 0;
  double raw_rmse = 0;            ///< Against the lab's figure for that very discharge.
  double last_complete_rmse = 0;  ///< The baseline that keeps the last complete measurement.
  double voltage_rmse = 0;  ///< The baseline that scales it by the charge given in a voltage band.
  size_t scored = 0;
  size_t unanswered = 0;
  size_t taken_for_complete = 0;
  double cycles = 0;  ///< At the end of the fade curve.
};

CutScore score_cut(const LabLog& log, const Cut& cut,
                   std::optional<analytics::Chemistry> chemistry = {});

double median_of(std::vector<double> values);

}  // namespace gaugeway::bench
