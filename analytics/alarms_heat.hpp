#pragma once

#include "alarms_episode.hpp"

namespace gaugeway::analytics {

/// The alarms of temperature.
class HeatWatch {
 public:
  void add(const Step& step, const AlarmContext& context, const Judge& judge);

  void visit(auto& v) { v(recent_c_, seconds_, minutes_, leap_, loaded_, harmed_); }

 private:
  /// A steep rise that the next reading has yet to bear out.
  struct Leap {
    double from_c = 0;
    double c_per_min = 0;

    void visit(auto& v) { v(from_c, c_per_min); }
  };

  Verdict spike(const Moment& at, double celsius, double high_c, double limit_c_per_min);
  void remember(const Moment& at, double celsius);
  /// How much warmer it is than at its coolest in about the last ten minutes.
  double warming_c(const Moment& at, double celsius) const;

  Bounded<double, 3> recent_c_;
  Bounded<Stamped, 8> seconds_;  ///< Temperatures, a few seconds apart.
  Bounded<Stamped, 6> minutes_;  ///< The same, a few minutes apart.
  std::optional<Leap> leap_;
  std::optional<Moment> loaded_;  ///< The last current that could heat the battery.
  std::optional<Moment> harmed_;  ///< The last sign of damage: a spike, or a voltage that fell.
};

}  // namespace gaugeway::analytics
