#pragma once

#include <optional>

#include "archive.hpp"
#include "pack.hpp"

namespace gaugeway::analytics {

/// Internal resistance, from the fall in voltage over the first 30 s of a load. It depends on the
/// conditions as much as on wear, so a step is only ever compared with steps like it.
class Resistance {
 public:
  struct Figure {
    double mohm = 0;
    std::optional<double> rise_pct;

    /// Adds the figure, and lets a large rise count against a rechargeable battery's status.
    void inform(Health& health, bool primary) const;
  };

  void add(const Step& step, const std::optional<Pack>& pack, std::optional<double> capacity_mah);
  /// Of the commonest conditions among those met lately.
  std::optional<Figure> figure(std::optional<int64_t> since_wall_ms = {}) const;
  /// Of a recent step that was taken at about `start`.
  std::optional<double> ohms_at(Moment start) const;

  void visit(auto& v) { v(load_, series_, steps_); }

 private:
  struct Conditions {
    std::optional<double> temperature_c;
    double level_pct = 0;
    double step_ma = 0;
    double seconds = 0;  ///< The longer the load has been on, the further the voltage has sagged.

    bool like(const Conditions& other) const;
    void visit(auto& v) { v(temperature_c, level_pct, step_ma, seconds); }
  };

  struct Series {
    Conditions conditions;  ///< Of its first step.
    Bounded<double, 5> early_mohm;
    Bounded<double, 5> recent_mohm;
    Moment at;               ///< Of its last step.
    uint32_t last_step = 0;  ///< `steps_` at that time.
    uint32_t count = 0;

    void visit(auto& v) { v(conditions, early_mohm, recent_mohm, at, last_step, count); }
  };

  /// A load that has come on, and is being followed until it is old enough to measure.
  struct Load {
    Conditions conditions;
    double unloaded_v = 0;
    double unloaded_ma = 0;
    double fall_v = 0;

    void visit(auto& v) { v(conditions, unloaded_v, unloaded_ma, fall_v); }
  };

  void record(const Load& load, Moment at);

  std::optional<Load> load_;
  Bounded<Series, 6> series_;
  uint32_t steps_ = 0;
};

}  // namespace gaugeway::analytics
