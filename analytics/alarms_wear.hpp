#pragma once

// The alarms of wear, which take days or cycles to show.

#include "alarms_episode.hpp"

namespace gaugeway::analytics {

/// Follows the voltage through a long rest, and gives a verdict for each day of it.
class SelfDischargeWatch {
 public:
  std::optional<Verdict> add(const Step& step, const AlarmContext& context);

  void visit(auto& v) { v(rested_s_, voltage_v_, day_, own_pct_per_day_); }

 private:
  struct Day {
    double from_v = 0;
    std::optional<double> from_c;
    double seconds = 0;
    double drawn_mah = 0;

    void visit(auto& v) { v(from_v, from_c, seconds, drawn_mah); }
  };

  std::optional<Verdict> weigh(const Day& day, const Reading& now, const Pack& pack,
                               const AlarmContext& context);

  double rested_s_ = 0;
  double voltage_v_ = 0;  ///< Smoothed.
  std::optional<Day> day_;
  std::optional<double> own_pct_per_day_;  ///< What this battery has lost on its good days.
};

/// Compares the last three measurements of capacity with the few before them.
class CapacityWatch {
 public:
  std::optional<Verdict> add(const Cycle& cycle, const AlarmContext& context);
  std::optional<Verdict> add(double capacity_mah, const Limits& limits);

  void visit(auto& v) { v(recent_, best_, basis_, patience_); }

 private:
  struct Measurement {
    double size = 0;  ///< mAh if it was measured, else %.
    std::optional<double> load_ma;
    std::optional<double> temperature_c;

    void visit(auto& v) { v(size, load_ma, temperature_c); }
  };

  std::optional<Verdict> add(Basis basis, const Measurement& measurement, const Limits& limits);

  Bounded<Measurement, 8> recent_;
  double best_ = 0;
  uint32_t basis_ = 0;
  uint32_t patience_ = 0;  ///< Partial discharges to pass over before giving up on complete ones.
};

std::optional<Verdict> resistance_rise(const Health& health, const AlarmContext& context);

}  // namespace gaugeway::analytics
