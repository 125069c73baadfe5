#pragma once

#include <optional>
#include <string_view>

#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::analytics {

/// Saved state is in this order: add only at the end. Each has the unit of its value beside it.
enum class AnomalyType {
  kVoltageCritical,        ///< V
  kVoltageHigh,            ///< V
  kVoltageDrop,            ///< V lost
  kSocInconsistency,       ///< % that the device claims
  kTempHigh,               ///< °C
  kTempLow,                ///< °C
  kTempSpike,              ///< °C a minute
  kRecalibration,          ///< Points of charge, negative for a fall
  kCycleCountInvalid,      ///< Cycles that the device claims
  kSensorFault,            ///< No value
  kChargingBelowFreezing,  ///< °C
  kThermalRunaway,         ///< °C
  kSelfDischarge,          ///< % a day
  kResistanceRise,         ///< %
  kCapacityLoss,           ///< % of the best capacity seen
  kSensorStuck,            ///< No value
  kSensorFailed,           ///< No value
  kRebootLoop,             ///< Restarts in an hour
  // These take a clock or a fleet, so an Analyzer never raises them.
  kDeviceSilent,   ///< Seconds between its usual samples
  kModelOutlier,   ///< Points of fade beyond that of its peers
  kHistoryGap,     ///< Samples lost; no value if their number is unknown
  kTimeEstimated,  ///< Samples whose time is an estimate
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
  uint32_t sensors = 0;  ///< For a sensor's trouble, which ones: bits of `protocol::Failed`.

  bool operator==(const Anomaly&) const = default;
};

}  // namespace gaugeway::analytics
