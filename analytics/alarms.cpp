#include "alarms.hpp"

namespace gaugeway::analytics {

void Alarms::add(const Screened& screened, std::optional<uint32_t> cycle_count,
                 const Context& context, std::vector<Anomaly>& out) {
  const Step& step = screened.step;
  const Judge judge{episodes_, step.now.at, out};
  sensors_.add(screened, cycle_count, context, judge);
  if (!screened.blank) {
    voltage_.add(step, context, judge);
    judge(AnomalyType::kSelfDischarge, self_discharge_.add(step, context));
  }
  heat_.add(step, context, judge);
  if (context.cycle) judge(AnomalyType::kCapacityLoss, capacity_.add(*context.cycle, context));
  if (context.health != nullptr) {
    judge(AnomalyType::kResistanceRise, resistance_rise(*context.health, context));
  }
}

void Alarms::add_capacity(const Moment& at, double capacity_mah, const Limits& limits,
                          std::vector<Anomaly>& out) {
  Judge{episodes_, at, out}(AnomalyType::kCapacityLoss, capacity_.add(capacity_mah, limits));
}

std::vector<Anomaly> Alarms::open() const {
  std::vector<Anomaly> out;
  for (size_t i = 0; i < episodes_.size(); ++i) {
    if (episodes_[i].is_open()) out.push_back(episodes_[i].describe(static_cast<AnomalyType>(i)));
  }
  return out;
}

}  // namespace gaugeway::analytics
