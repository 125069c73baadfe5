#include "analysis/findings.hpp"

#include <cmath>

namespace gaugeway::analysis {
namespace {

using analytics::AnomalyType;
using analytics::Estimate;
using Value = decltype(Entry::value);

/// Rounded, because no measurement here is good to more digits.
Value real(std::optional<double> value, int decimals = 2) {
  const double scale = std::pow(10, decimals);
  if (!value || !std::isfinite(*value * scale)) return std::nullopt;
  return std::round(*value * scale) / scale;
}

Value whole(std::optional<double> value) {
  if (!value || !(std::abs(*value) < 1e15)) return std::nullopt;
  return static_cast<int64_t>(std::llround(*value));
}

Value text(std::string_view value) {
  if (value.empty()) return std::nullopt;
  return std::string(value);
}

std::optional<double> part(const std::optional<Estimate>& estimate, double Estimate::*member) {
  if (!estimate) return std::nullopt;
  return *estimate.*member;
}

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

Entries entries(const analytics::Cycle& cycle) {
  const bool discharge = cycle.phase == analytics::Phase::kDischarge;
  return {
      {"phase", text(discharge ? "discharge" : "charge")},
      {"number", cycle.number},
      {discharge ? "discharge_mah" : "charge_mah", real(cycle.charge_mah, 3)},
      {discharge ? "discharge_wh" : "charge_wh", real(cycle.energy_wh, 6)},
      {"depth_pct", real(cycle.depth_pct)},
      {"efficiency_pct", real(cycle.efficiency_pct)},
      {"temperature_mean_c", real(cycle.temperature_mean_c)},
      {"temperature_max_c", real(cycle.temperature_max_c)},
      {"interrupted", cycle.interrupted},
      {"complete", cycle.complete},
  };
}

Entries entries(const analytics::Anomaly& anomaly) {
  return {
      {"severity", text(name(anomaly.severity))},
      {"active", !anomaly.end.has_value()},
      {"value", real(anomaly.value, 3)},
      {"limit", real(anomaly.limit, 3)},
      {"message", message(anomaly)},
  };
}

Entries entries(const analytics::Identity& identity) {
  return {
      {"chemistry", text(identity.chemistry ? name(*identity.chemistry) : "")},
      {"chemistry_inferred", identity.chemistry_inferred},
      {"series", whole(identity.series)},
      {"rated_mah", real(identity.rated_mah)},
      {"rating_inferred", identity.rating_inferred},
      {"model", text(identity.model)},
  };
}

Entries entries(const analytics::Health& health) {
  return {
      {"status", text(name(health.status))},
      {"score", real(health.score)},
      {"soh_pct", real(health.soh_pct)},
      {"capacity_mah", real(health.capacity_mah)},
      {"device_soh_pct", real(health.device_soh_pct)},
      {"trend", text(health.trend ? name(*health.trend) : "")},
      {"basis", text(name(health.basis))},
      {"needs", text(health.needs)},
  };
}

Entries entries(const analytics::RemainingLife& life, double eol_threshold_pct) {
  return {
      {"status", text(name(life.status))},
      {"current_health", real(life.current_health)},
      {"current_cycles", whole(life.current_cycles)},
      {"eol_threshold", real(eol_threshold_pct)},
      {"remaining_cycles", whole(life.remaining_cycles)},
      {"remaining_days", real(part(life.remaining_days, &Estimate::value))},
      {"remaining_days_low", real(part(life.remaining_days, &Estimate::low))},
      {"remaining_days_high", real(part(life.remaining_days, &Estimate::high))},
      {"cycles_at_eol", whole(part(life.cycles_at_eol, &Estimate::value))},
      {"cycles_at_eol_low", whole(part(life.cycles_at_eol, &Estimate::low))},
      {"cycles_at_eol_high", whole(part(life.cycles_at_eol, &Estimate::high))},
      {"basis", text(name(life.basis))},
      {"peers", int64_t{life.peers}},
      {"needs", text(life.needs)},
  };
}

std::vector<Field> known(const Entries& entries) {
  std::vector<Field> fields;
  for (const Entry& entry : entries) {
    if (entry.value) fields.push_back({std::string(entry.name), *entry.value});
  }
  return fields;
}

Finding to_finding(const analytics::Cycle& cycle) {
  return {std::string(kCycle), "", cycle.start, cycle.end, known(entries(cycle))};
}

Finding to_finding(const analytics::Anomaly& anomaly) {
  return {std::string(kAnomaly), std::string(name(anomaly.type)), anomaly.start, anomaly.end,
          known(entries(anomaly))};
}

}  // namespace gaugeway::analysis
