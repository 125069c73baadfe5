#pragma once

#include <optional>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::analytics {

inline constexpr double kSecondsPerHour = 3600;
inline constexpr double kSecondsPerDay = 86400;

/// In floating point, where no pair of clocks can overflow.
inline double seconds_between(const Moment& from, const Moment& to) {
  return (static_cast<double>(to.clock_ms) - static_cast<double>(from.clock_ms)) / 1000;
}

/// The believable part of a sample.
struct Reading {
  Moment at;
  std::optional<double> voltage_v;
  std::optional<double> temperature_c;
  std::optional<double> soc_pct;
  std::optional<double> current_ma;  ///< Positive is discharge.
  std::optional<double> charge_mah;
  std::optional<double> soh_pct;
  std::optional<uint32_t> power_state;

  void visit(auto& v) {
    v(at, voltage_v, temperature_c, soc_pct, current_ma, charge_mah, soh_pct, power_state);
  }
};

/// A reading, and how it follows the one before.
struct Step {
  Reading now;
  Reading before;  ///< The same as `now` for the first.
  double seconds = 0;
  bool gap = false;  ///< What flowed since `before` is unknown: a silence or a reboot.
  /// The jump in the gauge's state of charge, in points, if no current explains it.
  std::optional<double> recalibration;
};

}  // namespace gaugeway::analytics
