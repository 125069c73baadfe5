#include "alarms_heat.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gaugeway::analytics {
namespace {

using Type = AnomalyType;

constexpr double kHighC = 45;
constexpr double kLowC = 0;
constexpr double kHysteresisC = 2;
constexpr double kCriticalAboveC = 15;
constexpr double kSpikeCPerMin = 15;
/// Twelve times the noise in the difference of two readings that each have 0.3 °C of it.
constexpr double kLeastSpikeC = 5;
constexpr double kWarmingWindowS = 600;
/// More within that window than the air around a battery accounts for.
constexpr double kSelfHeatingC = 12;
constexpr double kHarmLastsS = 1800;

bool is_surely(const std::optional<Pack>& pack, Chemistry chemistry) {
  return pack && pack->sure && pack->chemistry == chemistry;
}

bool within(const std::optional<Moment>& then, const Moment& now, double seconds) {
  return then && seconds_between(*then, now) <= seconds;
}

/// Lithium plates on an anode that is charged below 0 °C. Lead-acid only has to be unfrozen.
std::optional<Verdict> cold_charge(const Reading& now, double celsius,
                                   const AlarmContext& context) {
  if (!now.current_ma && !now.power_state) return std::nullopt;
  const bool lead_acid = context.pack && context.pack->chemistry == Chemistry::kLeadAcid;
  const double limit = context.limits.charge_low_c.value_or(lead_acid ? -20 : 0);
  const bool charging =
      now.current_ma ? *now.current_ma < -context.size_mah() / 50
                     : now.power_state == static_cast<uint32_t>(protocol::PowerState::kCharging);
  return Verdict{.bad = charging && celsius < limit,
                 .clear = !charging || celsius > limit + kHysteresisC,
                 .critical = celsius < limit - 10,
                 .value = celsius,
                 .limit = limit};
}

}  // namespace

Verdict HeatWatch::spike(const Moment& at, double celsius, double high_c, double limit_c_per_min) {
  // A low limit takes minutes to add up to a rise that noise cannot make.
  std::optional<Leap> leap;
  const auto compare = [&](const Stamped& earlier) {
    if (celsius - earlier.value < kLeastSpikeC) return;
    const double rate = 60 * (celsius - earlier.value) / seconds_between(earlier.at, at);
    if (rate >= (leap ? leap->c_per_min : limit_c_per_min) && std::isfinite(rate)) {
      leap = Leap{earlier.value, rate};
    }
  };
  std::for_each(seconds_.begin(), seconds_.end(), compare);
  if (limit_c_per_min < kSpikeCPerMin) std::for_each(minutes_.begin(), minutes_.end(), compare);

  // With sparse readings a rise can be over by the next one, which then only has to stay up.
  const auto before = std::exchange(leap_, leap);
  if (!leap && before && celsius - before->from_c >= kLeastSpikeC) leap = before;
  if (!leap) return whether(false);
  Verdict verdict = whether(true, leap->c_per_min, limit_c_per_min);
  verdict.critical = celsius > high_c || leap->c_per_min >= 4 * limit_c_per_min;
  return verdict;
}

void HeatWatch::remember(const Moment& at, double celsius) {
  recent_c_.slide(celsius);
  if (!recent_c_.full()) return;
  // A lone low glitch must not join a trail, where it would make the next readings a rise.
  const Stamped steady{at, std::max(std::min(recent_c_[0], recent_c_[1]), celsius)};
  if (seconds_.empty() || seconds_between(seconds_.back().at, at) >= 4) seconds_.slide(steady);
  if (minutes_.empty() || seconds_between(minutes_.back().at, at) >= 100) minutes_.slide(steady);
}

double HeatWatch::warming_c(const Moment& at, double celsius) const {
  double rise_c = 0;
  for (const Stamped& earlier : minutes_) {
    const double windows = std::max(1.0, seconds_between(earlier.at, at) / kWarmingWindowS);
    rise_c = std::max(rise_c, (celsius - earlier.value) / windows);
  }
  return rise_c;
}

void HeatWatch::add(const Step& step, const AlarmContext& context, const Judge& judge) {
  const Reading& now = step.now;
  if (std::abs(now.current_ma.value_or(0)) > context.size_mah() / 2) loaded_ = now.at;
  if (!now.temperature_c) return;
  const Limits& user = context.limits;
  const double c = *now.temperature_c;
  const double high = user.temp_high_c.value_or(kHighC);
  const double low = user.temp_low_c.value_or(kLowC);

  judge(Type::kTempSpike,
        spike(now.at, c, high, user.temp_spike_c_per_min.value_or(kSpikeCPerMin)));
  if (judge.is_open(Type::kTempSpike) || judge.is_open(Type::kVoltageDrop) ||
      judge.is_open(Type::kVoltageCritical)) {
    harmed_ = now.at;
  }
  const bool hot = c > high;
  const bool critical =
      hot && (c >= high + kCriticalAboveC || within(harmed_, now.at, kHarmLastsS) ||
              (!within(loaded_, now.at, kWarmingWindowS) && warming_c(now.at, c) >= kSelfHeatingC));
  judge(Type::kTempHigh, Verdict{hot, c < high - kHysteresisC, critical, c, high});
  judge(Type::kTempLow, Verdict{low > c, c > low + kHysteresisC, false, c, low});
  judge(Type::kChargingBelowFreezing, cold_charge(now, c, context));

  // A lithium cell's separator melts at about 130 °C. Lead-acid runs away cooler, and over hours.
  const bool lead_acid = is_surely(context.pack, Chemistry::kLeadAcid);
  const double runaway = user.runaway_c.value_or(lead_acid ? 70 : 120);
  const bool running = c >= runaway && (lead_acid || judge.is_open(Type::kThermalRunaway) ||
                                        warming_c(now.at, c) >= kLeastSpikeC);
  judge(Type::kThermalRunaway,
        Verdict{running, c < std::min(high, runaway - 10), true, c, runaway});
  remember(now.at, c);
}

}  // namespace gaugeway::analytics
