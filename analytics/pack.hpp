#pragma once

#include <optional>

#include "archive.hpp"
#include "gaugeway/analytics/battery.hpp"
#include "reading.hpp"

namespace gaugeway::analytics {

/// The voltages that matter for a chemistry: of one cell in the table, of the whole in a Pack.
struct Voltages {
  double critical = 0;
  double empty = 0;    ///< A discharge that reaches this is over.
  double knee = 0;     ///< Below this, the voltage falls fast under load.
  double settled = 0;  ///< A full battery rests at this or more.
  double full = 0;     ///< Only a full battery is at this or more.
  double high = 0;
};

/// The battery that the settings and the voltages so far point to.
struct Pack {
  Chemistry chemistry = Chemistry::kLipo;
  int series = 1;
  Voltages likely;   ///< Of that chemistry and series count.
  Voltages lenient;  ///< For alarms: the widest of every battery that this could still be.
  bool sure = true;  ///< No other chemistry fits.

  bool primary() const { return chemistry == Chemistry::kCr2032; }
  /// The charge left at this resting voltage, by a typical curve.
  double level_pct(double voltage_v) const;
};

/// What has been seen that tells batteries apart. It is independent of the settings.
class PackEvidence {
 public:
  /// True if `infer` may now give another answer.
  bool add(const Step& step, const std::optional<Pack>& pack);
  /// The battery has taken a charge, so it is no primary cell. True if that is news.
  bool saw_charging();

  /// Empty until a voltage has been seen, unless the settings say it all.
  std::optional<Pack> infer(const Battery& battery) const;

  void visit(auto& v) { v(recent_v_, first_v_, peak_v_, strangers_, rechargeable_); }

 private:
  Bounded<double, 3> recent_v_;
  std::optional<double> first_v_;
  double peak_v_ = 0;
  uint32_t strangers_ = 0;  ///< Successive voltages that are nothing like this pack's.
  bool rechargeable_ = false;
};

}  // namespace gaugeway::analytics
