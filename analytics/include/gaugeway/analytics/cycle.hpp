#pragma once

#include <cstdint>
#include <optional>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::analytics {

enum class Phase { kDischarge, kCharge };

/// One discharge or one charge, with its pauses. Between two of them the battery rests.
struct Cycle {
  Phase phase = Phase::kDischarge;
  int64_t number = 0;  ///< Discharges count from 1. A charge has the number of the one before it.
  Moment start;
  Moment end;
  /// Net amounts, positive in either phase. Empty without a current sensor.
  std::optional<double> charge_mah;
  std::optional<double> energy_wh;
  std::optional<double> depth_pct;  ///< Of what the battery holds now.
  /// Of a complete discharge: its energy as a share of that of the complete charge before it.
  std::optional<double> efficiency_pct;
  std::optional<double> temperature_mean_c;
  std::optional<double> temperature_max_c;
  bool interrupted = false;  ///< A gap or a reboot hides part of it.
  bool complete = false;     ///< Seen whole, from full to empty or from empty to full.
  /// The rest phase that led up to it: the time since the cycle before ended, silences included,
  /// and the voltage at its end. That voltage is empty if the battery was not seen idle.
  std::optional<double> rest_before_s;
  std::optional<double> rest_voltage_v;

  bool operator==(const Cycle&) const = default;
};

/// Includes a discharge that is still in progress.
struct CycleTotals {
  int64_t discharges = 0;
  std::optional<double> discharged_mah;
  /// The charge delivered, in ratings. Without a current sensor, the sum of the depths.
  std::optional<double> equivalent_full_cycles;

  bool operator==(const CycleTotals&) const = default;
};

}  // namespace gaugeway::analytics
