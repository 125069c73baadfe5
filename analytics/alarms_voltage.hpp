#pragma once

#include "alarms_episode.hpp"

namespace gaugeway::analytics {

/// The alarms of voltage, and of a gauge that the voltage contradicts.
class VoltageWatch {
 public:
  void add(const Step& step, const AlarmContext& context, const Judge& judge);

  void visit(auto& v) { v(loads_, peak_ma_, mean_ma_); }

 private:
  struct Load {
    Moment at;
    double voltage_v = 0;
    std::optional<double> current_ma;
    std::optional<uint32_t> power_state;

    void visit(auto& v) { v(at, voltage_v, current_ma, power_state); }
  };

  void judge_range(const Reading& now, double volts, const Pack& pack, const AlarmContext& context,
                   const Judge& judge) const;
  std::optional<Verdict> drop(const Reading& now, double volts, const Pack& pack,
                              const AlarmContext& context);

  Bounded<Load, 5> loads_;
  double peak_ma_ = 0;
  std::optional<double> mean_ma_;  ///< Of the last minutes.
};

}  // namespace gaugeway::analytics
