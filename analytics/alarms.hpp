#pragma once

#include <optional>
#include <vector>

#include "alarms_heat.hpp"
#include "alarms_sensors.hpp"
#include "alarms_voltage.hpp"
#include "alarms_wear.hpp"

namespace gaugeway::analytics {

/// Every anomaly that one device's own samples can show.
class Alarms {
 public:
  using Context = AlarmContext;

  /// These append the episodes that have opened, escalated or closed.
  void add(const Screened& screened, std::optional<uint32_t> cycle_count, const Context& context,
           std::vector<Anomaly>& out);
  void add_capacity(const Moment& at, double capacity_mah, const Limits& limits,
                    std::vector<Anomaly>& out);

  std::vector<Anomaly> open() const;

  void visit(auto& v) { v(episodes_, heat_, voltage_, sensors_, self_discharge_, capacity_); }

 private:
  Episodes episodes_;
  HeatWatch heat_;
  VoltageWatch voltage_;
  SensorWatch sensors_;
  SelfDischargeWatch self_discharge_;
  CapacityWatch capacity_;
};

}  // namespace gaugeway::analytics
