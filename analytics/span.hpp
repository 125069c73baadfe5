#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "gaugeway/analytics/assessment.hpp"
#include "gaugeway/analytics/cycle.hpp"
#include "reading.hpp"

namespace gaugeway::analytics {

/// Sums over consecutive steps.
struct Span {
  Reading first;  ///< The reading before its first step.
  Reading last;
  double net_mah = 0;  ///< Positive is discharge.
  double net_wh = 0;
  double gross_mah = 0;
  double seconds = 0;  ///< Without the gaps.
  double discharging_s = 0;
  double charging_s = 0;
  double degree_seconds = 0;
  double temperature_s = 0;
  std::optional<double> max_c;
  uint32_t steps = 0;
  bool gap = false;
  bool recalibrated = false;
  bool voltage_missing = false;

  static Span at(const Reading& reading) { return {.first = reading, .last = reading}; }

  /// A reading's current is taken to have flowed since the reading before.
  static Span of(const Step& step) {
    const Reading& now = step.now;
    Span span{.first = step.before, .last = now, .max_c = now.temperature_c, .steps = 1};
    span.gap = step.gap;
    span.recalibrated = step.recalibration.has_value();
    if (step.gap) return span;
    span.seconds = step.seconds;
    span.net_mah = now.current_ma.value_or(0) * step.seconds / kSecondsPerHour;
    span.net_wh = span.net_mah * now.voltage_v.value_or(step.before.voltage_v.value_or(0)) / 1000;
    span.voltage_missing = !now.voltage_v && !step.before.voltage_v;
    span.gross_mah = std::abs(span.net_mah);
    span.discharging_s = span.net_mah > 0 ? step.seconds : 0;
    span.charging_s = span.net_mah < 0 ? step.seconds : 0;
    span.temperature_s = now.temperature_c ? step.seconds : 0;
    span.degree_seconds = now.temperature_c.value_or(0) * step.seconds;
    return span;
  }

  void extend(const Span& next) {
    last = next.last;
    net_mah += next.net_mah;
    net_wh += next.net_wh;
    gross_mah += next.gross_mah;
    seconds += next.seconds;
    discharging_s += next.discharging_s;
    charging_s += next.charging_s;
    degree_seconds += next.degree_seconds;
    temperature_s += next.temperature_s;
    max_c = std::max(max_c, next.max_c);
    steps += next.steps;
    gap = gap || next.gap;
    recalibrated = recalibrated || next.recalibrated;
    voltage_missing = voltage_missing || next.voltage_missing;
  }

  double mean_ma() const { return seconds > 0 ? gross_mah * kSecondsPerHour / seconds : 0; }

  /// Long enough to be reported, which bounds how often a hostile device can cause a report.
  bool substantial() const { return steps >= 5 && seconds >= 60; }

  /// The parts of a Cycle that need no current sensor.
  Cycle describe(Phase phase, int64_t number) const {
    Cycle cycle{.phase = phase, .number = number, .start = first.at, .end = last.at};
    if (temperature_s > 0) cycle.temperature_mean_c = degree_seconds / temperature_s;
    cycle.temperature_max_c = max_c;
    cycle.interrupted = gap;
    return cycle;
  }

  void visit(auto& v) {
    v(first, last, net_mah, net_wh, gross_mah, seconds, discharging_s, charging_s, degree_seconds,
      temperature_s, max_c, steps, gap, recalibrated, voltage_missing);
  }
};

/// A cycle that has ended, and what it tells of the battery's size.
struct Ended {
  struct Size {
    Basis basis = Basis::kNone;
    double mah = 0;
  };

  Cycle cycle;
  std::optional<double> partial_mah;  ///< The capacity, if the gauge's fall in charge is right.
  std::optional<double> runtime_h;    ///< How long a full charge would have lasted.
  std::optional<Size> size;           ///< The capacity, from the current and the voltage alone.
  /// Of a charge: the share of the capacity that it shows to have been used while unwatched.
  double unseen_depth = 0;
  bool from_full = false;
  bool topped = false;             ///< A charge that tapered off at the full voltage.
  std::optional<double> lowest_v;  ///< Of a discharge that reached the empty voltage.
};

}  // namespace gaugeway::analytics
