#include "analysis/findings.hpp"

#include "analysis/values.hpp"

namespace gaugeway::analysis {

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
      {"rest_before_s", real(cycle.rest_before_s, 0)},
      {"rest_voltage_v", real(cycle.rest_voltage_v, 3)},
      {"interrupted", cycle.interrupted},
      {"complete", cycle.complete},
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
      {"resistance_mohm", real(health.resistance_mohm)},
      {"resistance_rise_pct", real(health.resistance_rise_pct)},
      {"charge_time_s", real(health.charge_time_s, 0)},
      {"charge_time_change_pct", real(health.charge_time_change_pct)},
      {"trend", text(health.trend ? name(*health.trend) : "")},
      {"basis", text(name(health.basis))},
      {"needs", text(health.needs)},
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

}  // namespace gaugeway::analysis
