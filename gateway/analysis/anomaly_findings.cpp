#include "analysis/findings.hpp"
#include "analysis/values.hpp"

namespace gaugeway::analysis {
namespace {

using analytics::AnomalyType;

std::string message(const analytics::Anomaly& anomaly) {
  const double value = anomaly.value.value_or(0);
  const double limit = anomaly.limit.value_or(0);
  switch (anomaly.type) {
    case AnomalyType::kVoltageCritical:
      return fmt::format("voltage fell to {:.2f} V, below {:.2f} V: charge or replace the battery",
                         value, limit);
    case AnomalyType::kVoltageHigh:
      return fmt::format("voltage rose to {:.2f} V, above {:.2f} V: check the charger", value,
                         limit);
    case AnomalyType::kVoltageDrop:
      return fmt::format("voltage dropped {:.0f} mV with no load seen to explain it", 1000 * value);
    case AnomalyType::kSocInconsistency:
      return fmt::format("the gauge reports {:.0f}% charge, but the voltage says nearly {}", value,
                         value < 50 ? "full" : "empty");
    case AnomalyType::kTempHigh:
      return fmt::format("temperature rose to {:.1f} °C, above {:g} °C", value, limit);
    case AnomalyType::kTempLow:
      return fmt::format("temperature fell to {:.1f} °C, below {:g} °C", value, limit);
    case AnomalyType::kTempSpike:
      return fmt::format("temperature rose at {:.0f} °C a minute", value);
    case AnomalyType::kRecalibration:
      return fmt::format(
          "the gauge moved by {:+.0f} points with no current to match; not counted as charge",
          value);
    case AnomalyType::kCycleCountInvalid:
      return fmt::format("the device reports an impossible {:.0f} cycles; ignored", value);
    case AnomalyType::kSensorFault:
      break;
  }
  return "readings were all zero or impossible, and were left out: check the sensor";
}

}  // namespace

Entries entries(const analytics::Anomaly& anomaly) {
  return {
      {"severity", text(name(anomaly.severity))},
      {"active", !anomaly.end.has_value()},
      {"value", real(anomaly.value, 3)},
      {"limit", real(anomaly.limit, 3)},
      {"message", message(anomaly)},
  };
}

Finding to_finding(const analytics::Anomaly& anomaly) {
  return {std::string(kAnomaly), std::string(name(anomaly.type)), anomaly.start, anomaly.end,
          known(entries(anomaly))};
}

}  // namespace gaugeway::analysis
