#include "alarms_voltage.hpp"

#include <algorithm>
#include <cmath>

namespace gaugeway::analytics {
namespace {

using Type = AnomalyType;

constexpr double kDropV = 0.2;
constexpr double kMeanCurrentOverS = 120;

/// Only the ends of the voltage range say anything sure about the charge, and only near rest.
std::optional<Verdict> inconsistency(const Reading& now, const AlarmContext& context) {
  if (!context.pack || !now.voltage_v || !now.soc_pct) return std::nullopt;
  const Voltages& limits = context.pack->lenient;
  const double current_ma = now.current_ma.value_or(0);
  const double light_ma = 0.2 * context.size_mah();
  const bool charging = current_ma < -light_ma / 10 ||
                        now.power_state == static_cast<uint32_t>(protocol::PowerState::kCharging);
  const bool too_high =
      *now.soc_pct >= 50 && *now.voltage_v <= limits.empty && current_ma <= light_ma;
  const bool too_low = *now.soc_pct <= 20 && *now.voltage_v >= limits.settled && !charging;
  return whether(too_high || too_low, now.soc_pct);
}

/// A gauge that snaps to full or empty when the voltage says so is doing its job.
bool is_anchoring(const Step& step, const std::optional<Pack>& pack) {
  const Reading& now = step.now;
  if (!pack || !now.soc_pct || !now.voltage_v) return false;
  const double lowest_v = std::min(*now.voltage_v, step.before.voltage_v.value_or(*now.voltage_v));
  return (*now.soc_pct >= 99 && *now.voltage_v >= pack->likely.settled) ||
         (*now.soc_pct <= 1 && lowest_v <= pack->likely.knee);
}

}  // namespace

/// A peak of load, or of regeneration, may pass the chemistry's limit a little, but not the user's.
void VoltageWatch::judge_range(const Reading& now, double volts, const Pack& pack,
                               const AlarmContext& context, const Judge& judge) const {
  const Limits& user = context.limits;
  const double low = user.voltage_critical_v.value_or(pack.lenient.critical);
  const double high = user.voltage_high_v.value_or(pack.lenient.high);
  const double ma = now.current_ma.value_or(0);
  const double mean_ma = mean_ma_.value_or(0);
  const bool heavy = std::abs(ma) > context.size_mah();
  const bool sags =
      !user.voltage_critical_v && heavy && ma > 2 * std::abs(mean_ma) && volts > 0.85 * low;
  const bool swells =
      !user.voltage_high_v && heavy && ma < -2 * std::abs(mean_ma) && volts < 1.05 * high;
  judge(Type::kVoltageCritical,
        Verdict{low > volts && !sags, volts > 1.03 * low, true, volts, low});
  judge(Type::kVoltageHigh,
        Verdict{volts > high && !swells, 0.99 * high > volts, volts > 1.03 * high, volts, high});
}

/// Compares the two newest loads with the two oldest, so that one stray reading does nothing.
std::optional<Verdict> VoltageWatch::drop(const Reading& now, double volts, const Pack& pack,
                                          const AlarmContext& context) {
  if (!loads_.empty() && seconds_between(loads_.back().at, now.at) < 1) return std::nullopt;
  loads_.slide({now.at, volts, now.current_ma, now.power_state});
  if (!loads_.full()) return std::nullopt;

  // Coming off a charger, the voltage sinks to that of a full battery by itself.
  const double from_v = std::min({loads_[0].voltage_v, loads_[1].voltage_v, pack.likely.full});
  const double fall_v = from_v - std::max(loads_[3].voltage_v, loads_[4].voltage_v);
  if (fall_v <= 0) return whether(false);
  const double cells = std::max(1.0, std::round(pack.likely.settled / 4));
  const double limit_v = context.limits.voltage_drop_v.value_or(kDropV * cells);
  if (fall_v < limit_v) return whether(false);

  // A discharge takes the voltage through its range in an hour, or thrice as fast as it empties.
  const double size_mah = context.capacity_mah.value_or(std::max(peak_ma_, context.size_mah()));
  const double ranges_per_hour = std::max(1.0, 3 * now.current_ma.value_or(0) / size_mah);
  const double slow_v = (pack.likely.full - pack.likely.empty) * ranges_per_hour *
                        seconds_between(loads_[1].at, loads_[3].at) / kSecondsPerHour;

  const auto [lightest, heaviest] =
      std::minmax_element(loads_.begin(), loads_.end(),
                          [](const Load& a, const Load& b) { return a.current_ma < b.current_ma; });
  // The sag goes on growing after a step, so a load that is new in the last minutes counts too.
  const double most_ma = heaviest->current_ma.value_or(0);
  const double swing_ma = std::max(most_ma - lightest->current_ma.value_or(0),
                                   (most_ma - mean_ma_.value_or(most_ma)) / 4);
  // The most that a worn, cold cell sags: 150 ohms for a coin cell, else 1 V at a rate of 1 C.
  const double volts_per_ma = pack.primary() ? 0.15 : cells / size_mah;
  const bool emptying = from_v < pack.likely.knee && now.current_ma.value_or(1) > 0;
  const bool changed_mode =
      !now.current_ma && loads_[0].power_state != now.power_state &&
      now.power_state != static_cast<uint32_t>(protocol::PowerState::kCritical);
  const double unexplained_v = fall_v - slow_v - swing_ma * volts_per_ma;
  return whether(unexplained_v >= limit_v && !emptying && !changed_mode, fall_v, limit_v);
}

void VoltageWatch::add(const Step& step, const AlarmContext& context, const Judge& judge) {
  const Reading& now = step.now;
  if (step.gap) loads_.clear();
  if (now.current_ma) {
    peak_ma_ = std::max(peak_ma_, std::abs(*now.current_ma));
    const double mean_ma = mean_ma_.value_or(*now.current_ma);
    mean_ma_ =
        mean_ma + (*now.current_ma - mean_ma) * std::min(1.0, step.seconds / kMeanCurrentOverS);
  }
  if (now.voltage_v && context.pack) {
    judge_range(now, *now.voltage_v, *context.pack, context, judge);
    judge(Type::kVoltageDrop, drop(now, *now.voltage_v, *context.pack, context));
  }
  judge(Type::kSocInconsistency, inconsistency(now, context));
  judge(Type::kRecalibration,
        whether(step.recalibration && !is_anchoring(step, context.pack), step.recalibration));
}

}  // namespace gaugeway::analytics
