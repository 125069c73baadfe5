#pragma once

#include <optional>
#include <string_view>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::analytics {

/// Saved state is in this order: add only at the end. Each has the unit of its value beside it.
enum class AnomalyType {
  kVoltageCritical,    ///< V
  kVoltageHigh,        ///< V
  kVoltageDrop,        ///< V lost
  kSocInconsistency,   ///< % that the device claims
  kTempHigh,           ///< °C
  kTempLow,            ///< °C
  kTempSpike,          ///< °C a minute
  kRecalibration,      ///< Points of charge, negative for a fall
  kCycleCountInvalid,  ///< Cycles that the device claims
  kSensorFault,        ///< No value
};

enum class Severity { kWarning, kCritical };

/// The public spellings, such as "temp_high" and "critical".
std::string_view name(AnomalyType type);
std::string_view name(Severity severity);

/// An episode. Its type and `start` identify it from opening to closing.
struct Anomaly {
  AnomalyType type = AnomalyType::kSensorFault;
  Severity severity = Severity::kWarning;  ///< The worst so far.
  Moment start;
  std::optional<Moment> end;    ///< Empty while it lasts.
  std::optional<double> value;  ///< The worst so far.
  std::optional<double> limit;

  bool operator==(const Anomaly&) const = default;
};

}  // namespace gaugeway::analytics
