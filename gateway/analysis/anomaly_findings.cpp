#include <algorithm>

#include "analysis/findings.hpp"
#include "analysis/values.hpp"
#include "base/time.hpp"

namespace gaugeway::analysis {
namespace {

using analytics::AnomalyType;

/// Such as "voltage, current".
std::string sensor_names(uint32_t sensors) {
  constexpr std::pair<uint32_t, std::string_view> kNames[] = {
      {protocol::kVoltageFailed, "voltage"},
      {protocol::kTemperatureFailed, "temperature"},
      {protocol::kCurrentFailed, "current"},
      {protocol::kSocFailed, "state of charge"},
      {protocol::kChargeFailed, "charge"}};
  std::string names;
  for (const auto& [bit, name] : kNames) {
    if ((sensors & bit) != 0) names.append(names.empty() ? "" : ", ").append(name);
  }
  return names;
}

std::string show_seconds(double seconds) {
  return format_duration(Millis{std::llround(1000 * std::clamp(seconds, 0.0, 1e12))});
}

std::string message(const analytics::Anomaly& anomaly) {
  const double value = anomaly.value.value_or(0);
  const double limit = anomaly.limit.value_or(0);
  const bool critical = anomaly.severity == analytics::Severity::kCritical;
  const std::string sensors = sensor_names(anomaly.sensors);
  const char* cool_it = critical ? "disconnect the battery and keep clear of it"
                                 : "cut the load or the charge, and let it cool";
  switch (anomaly.type) {
    case AnomalyType::kVoltageCritical:
      return fmt::format("voltage fell to {:.2f} V, below {:.2f} V: charge or replace the battery",
                         value, limit);
    case AnomalyType::kVoltageHigh:
      return fmt::format("voltage rose to {:.2f} V, above {:.2f} V: check the charger", value,
                         limit);
    case AnomalyType::kVoltageDrop:
      return fmt::format(
          "voltage dropped {:.0f} mV with no load seen to explain it: check the contacts, and the "
          "cell for damage",
          1000 * value);
    case AnomalyType::kSocInconsistency:
      return fmt::format(
          "the gauge reports {:.0f}% charge, but the voltage says nearly {}: check its profile, "
          "then charge fully",
          value, value < 50 ? "full" : "empty");
    case AnomalyType::kTempHigh:
      return fmt::format("temperature rose to {:.1f} °C, above {:g} °C: {}", value, limit, cool_it);
    case AnomalyType::kTempLow:
      return fmt::format(
          "temperature fell to {:.1f} °C, below {:g} °C: expect less capacity, and warm it before "
          "charging",
          value, limit);
    case AnomalyType::kTempSpike:
      return fmt::format("temperature rose at {:.0f} °C a minute: {}", value, cool_it);
    case AnomalyType::kRecalibration:
      return fmt::format(
          "the gauge moved by {:+.0f} points with no current to match; not counted as charge. If "
          "it recurs, check the gauge's profile",
          value);
    case AnomalyType::kCycleCountInvalid:
      return fmt::format("the device reports an impossible {:.0f} cycles; ignored. Reset its gauge",
                         value);
    case AnomalyType::kChargingBelowFreezing:
      return fmt::format(
          "charged at {:.1f} °C, below {:g} °C, which does lasting harm: stop charging until it is "
          "warmer",
          value, limit);
    case AnomalyType::kThermalRunaway:
      return fmt::format(
          "thermal runaway, at {:.0f} °C: risk of fire; keep everyone clear, and cut the power "
          "from a distance",
          value);
    case AnomalyType::kSelfDischarge:
      return fmt::format(
          "loses {:.1f}% of its charge a day at rest: look for a drain that bypasses the sensor, "
          "else replace it",
          value);
    case AnomalyType::kResistanceRise:
      return fmt::format(
          "resistance is {:.0f}% above its early value: check the contacts, and plan to replace "
          "the battery",
          value);
    case AnomalyType::kCapacityLoss:
      return fmt::format(
          "capacity fell by {:.0f}% within a few cycles: check the charger, and the pack for a "
          "failed cell",
          value);
    case AnomalyType::kSensorStuck:
      return fmt::format("a reading is frozen ({}): restart the device, and check the sensor",
                         sensors);
    case AnomalyType::kSensorFailed:
      return fmt::format(
          "the device keeps reporting a failed reading ({}): check the sensor's wiring", sensors);
    case AnomalyType::kRebootLoop:
      return fmt::format(
          "the device restarted {:.0f} times within an hour: check for a supply that sags, or a "
          "firmware crash",
          value);
    case AnomalyType::kDeviceSilent:
      return fmt::format("nothing heard for over {}{}: check the device's battery and range",
                         show_seconds(limit),
                         anomaly.value ? ", where " + show_seconds(value) + " is usual" : "");
    case AnomalyType::kModelOutlier:
      return fmt::format(
          "has faded {:.0f} points more than others of its model at like cycles: check its heat "
          "and load, and expect to replace it early",
          value);
    case AnomalyType::kHistoryGap:
      if (!anomaly.value) {
        return "the device lost its history, and with it an unknown number of samples: a ring in "
               "flash outlasts a restart";
      }
      return fmt::format(
          "{:.0f} samples left the device's history before they were fetched: visit it more often, "
          "or give it a larger ring",
          value);
    case AnomalyType::kTimeEstimated:
      return fmt::format(
          "{:.0f} samples are from a boot that this gateway never saw, so their times are "
          "estimates: they were taken then or earlier",
          value);
    case AnomalyType::kSensorFault:
      break;
  }
  return fmt::format("readings were zero or impossible{}, and were left out: check the sensor",
                     sensors.empty() ? "" : " (" + sensors + ")");
}

}  // namespace

Entries entries(const analytics::Anomaly& anomaly) {
  return {
      {"severity", text(name(anomaly.severity))},
      {"active", !anomaly.end.has_value()},
      {"value", real(anomaly.value, 3)},
      {"limit", real(anomaly.limit, 3)},
      {"sensors", text(sensor_names(anomaly.sensors))},
      {"message", message(anomaly)},
  };
}

Finding to_finding(const analytics::Anomaly& anomaly) {
  return {std::string(kAnomaly), std::string(name(anomaly.type)), anomaly.start, anomaly.end,
          known(entries(anomaly))};
}

}  // namespace gaugeway::analysis
