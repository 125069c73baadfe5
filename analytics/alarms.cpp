#include "alarms.hpp"

#include <algorithm>
#include <cmath>

#include "history.hpp"

namespace gaugeway::analytics {
namespace {

using Type = AnomalyType;

struct Rule {
  std::string_view name;
  uint32_t readings;  ///< It opens after this many bad readings in a row, and
  double delay_s;     ///< this long.
  bool low_is_worse;
};

constexpr std::array<Rule, 10> kRules = {{
    {"voltage_critical", 2, 10, true},  // Outlasts the cranking of an engine.
    {"voltage_high", 3, 10, false},
    {"voltage_drop", 1, 0, false},
    {"soc_inconsistency", 3, 60, false},
    {"temp_high", 2, 0, false},
    {"temp_low", 2, 10, true},
    {"temp_spike", 2, 0, false},
    {"recalibration", 1, 0, false},
    {"cycle_count_invalid", 1, 0, false},
    {"sensor_fault", 1, 0, false},
}};

constexpr double kCloseAfterS = 60;
constexpr uint32_t kCloseAfterReadings = 5;
constexpr uint32_t kMostFlapping = 6;

constexpr double kTempHighC = 45;
constexpr double kTempLowC = 0;
constexpr double kTempHysteresisC = 2;
constexpr double kTempCriticalAboveC = 15;
constexpr double kSpikeCPerMinute = 15;
/// Twelve times the noise in the difference of two readings that each have 0.3 °C of it.
constexpr double kLeastSpikeC = 5;
constexpr double kDropV = 0.2;
constexpr double kMostCycles = 20'000;
constexpr double kQuickestCycleS = 600;

const Rule& rule(Type type) {
  return kRules.at(static_cast<size_t>(type));
}

Verdict whether(bool bad, std::optional<double> value = {}, std::optional<double> limit = {}) {
  return {bad, !bad, false, value, limit};
}

/// Only the ends of the voltage range say anything sure about the charge, and only near rest.
std::optional<Verdict> inconsistency(const Reading& now, const Alarms::Context& context) {
  if (!context.pack || !now.voltage_v || !now.soc_pct) return std::nullopt;
  const Voltages& limits = context.pack->lenient;
  const double current_ma = now.current_ma.value_or(0);
  const double light_ma = 0.2 * context.capacity_mah.value_or(250);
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

std::string_view name(AnomalyType type) {
  return rule(type).name;
}

std::string_view name(Severity severity) {
  return severity == Severity::kCritical ? "critical" : "warning";
}

Anomaly Episode::describe(Type type) const {
  return {type, critical_ ? Severity::kCritical : Severity::kWarning, start_, {}, value_, limit_};
}

std::optional<Anomaly> Episode::open(Type type) const {
  if (!open_) return std::nullopt;
  return describe(type);
}

void Episode::add_bad(Type type, const Moment& at, const Verdict& verdict,
                      std::vector<Anomaly>& out) {
  if (!open_ && bad_run_ == 0) {
    start_ = at;
    value_ = verdict.value;
    critical_ = false;
  }
  ++bad_run_;
  limit_ = verdict.limit;
  if (verdict.value && value_) {
    const bool worse = rule(type).low_is_worse ? *verdict.value < *value_
                                               : std::abs(*verdict.value) > std::abs(*value_);
    if (worse) value_ = verdict.value;
  }
  critical_run_ = verdict.critical ? critical_run_ + 1 : 0;
  const bool escalates = !critical_ && critical_run_ >= rule(type).readings;
  critical_ = critical_ || escalates;

  const bool opens = !open_ && bad_run_ >= rule(type).readings &&
                     seconds_between(start_, at) >= rule(type).delay_s;
  if (opens) {
    const bool soon = clear_run_ > 0 &&
                      clear_run_ < (8 * kCloseAfterReadings << std::min(flapping_, kMostFlapping));
    flapping_ = soon ? std::min(flapping_ + 1, kMostFlapping) : 0;
    open_ = true;
  }
  if (open_) clear_run_ = 0;
  if (opens || (open_ && escalates)) out.push_back(describe(type));
}

void Episode::add(Type type, const Moment& at, const Verdict& verdict, std::vector<Anomaly>& out) {
  if (verdict.bad) {
    add_bad(type, at, verdict, out);
    return;
  }
  bad_run_ = critical_run_ = 0;
  if (!open_) {
    if (clear_run_ > 0 && clear_run_ < UINT32_MAX) ++clear_run_;
    return;
  }
  if (!verdict.clear) {
    clear_run_ = 0;
    return;
  }
  if (clear_run_++ == 0) clear_since_ = at;
  const uint32_t patience = 1U << std::min(flapping_, kMostFlapping);
  if (clear_run_ < kCloseAfterReadings * patience ||
      seconds_between(clear_since_, at) < kCloseAfterS * patience) {
    return;
  }
  out.push_back(describe(type));
  out.back().end = clear_since_;
  open_ = false;
  clear_run_ = 1;
}

Verdict Alarms::spike(const Moment& at, double temperature_c, double high_c) {
  double steepest = 0;
  for (const Stamped& earlier : temperatures_) {
    const double rise_c = temperature_c - earlier.value;
    const double seconds = seconds_between(earlier.at, at);
    if (rise_c >= kLeastSpikeC && seconds > 0) steepest = std::max(steepest, 60 * rise_c / seconds);
  }
  // A lone low glitch must not join the trail, where it would make the next readings a rise.
  recent_c_.slide(temperature_c);
  if (recent_c_.full() &&
      (temperatures_.empty() || seconds_between(temperatures_.back().at, at) >= 4)) {
    temperatures_.slide({at, std::max(median(recent_c_), temperature_c)});
  }
  Verdict verdict = whether(steepest >= kSpikeCPerMinute, steepest, kSpikeCPerMinute);
  verdict.critical = temperature_c > high_c || steepest >= 4 * kSpikeCPerMinute;
  return verdict;
}

/// Compares the two newest loads with the two oldest, so that one stray reading does nothing.
std::optional<Verdict> Alarms::drop(const Step& step, const Pack& pack,
                                    std::optional<double> capacity_mah) {
  const Reading& now = step.now;
  peak_ma_ = std::max(peak_ma_, std::abs(now.current_ma.value_or(0)));
  if (step.gap) loads_.clear();
  if (!now.voltage_v || (!loads_.empty() && seconds_between(loads_.back().at, now.at) < 1)) {
    return std::nullopt;
  }
  loads_.slide({now.at, *now.voltage_v, now.current_ma, now.power_state});
  if (!loads_.full()) return std::nullopt;

  // Coming off a charger, the voltage sinks to that of a full battery by itself.
  const double from_v = std::min({loads_[0].voltage_v, loads_[1].voltage_v, pack.likely.full});
  const double to_v = std::max(loads_[3].voltage_v, loads_[4].voltage_v);
  // A slow fall, seen at long intervals, is a discharge.
  const double slow_v = (pack.likely.full - pack.likely.empty) *
                        seconds_between(loads_[1].at, loads_[3].at) / kSecondsPerHour;
  const double limit_v = kDropV * std::max(1.0, std::round(pack.likely.settled / 4));

  const auto [lightest, heaviest] =
      std::minmax_element(loads_.begin(), loads_.end(),
                          [](const Load& a, const Load& b) { return a.current_ma < b.current_ma; });
  const double swing_ma = heaviest->current_ma.value_or(0) - lightest->current_ma.value_or(0);
  // The most that a worn, cold cell sags: 150 ohms for a coin cell, else 1 V at a rate of 1 C.
  const double volts_per_ma =
      pack.primary() ? 0.15 : limit_v / kDropV / std::max(capacity_mah.value_or(peak_ma_), 1.0);
  const bool emptying = from_v < pack.likely.knee && now.current_ma.value_or(1) > 0;
  const bool changed_mode =
      !now.current_ma && loads_[0].power_state != now.power_state &&
      now.power_state != static_cast<uint32_t>(protocol::PowerState::kCritical);
  const double unexplained_v = from_v - to_v - slow_v - swing_ma * volts_per_ma;
  return whether(unexplained_v >= limit_v && !emptying && !changed_mode, from_v - to_v, limit_v);
}

Verdict Alarms::count(const Moment& at, uint32_t cycle_count) {
  double most = kMostCycles;
  if (counted_) {
    const double since = std::floor(seconds_between(counted_->at, at) / kQuickestCycleS);
    most = std::min(most, counted_->value + 2 + since);
  }
  // A fall is a gauge that has lost its memory, and may yet get it back.
  if (cycle_count <= most && (!counted_ || cycle_count >= counted_->value)) {
    counted_ = {at, static_cast<double>(cycle_count)};
  }
  return whether(cycle_count > most, cycle_count, most);
}

void Alarms::add(const Screened& screened, std::optional<uint32_t> cycle_count,
                 const Context& context, std::vector<Anomaly>& out) {
  const Step& step = screened.step;
  const Reading& now = step.now;
  const auto judge = [&](Type type, const std::optional<Verdict>& verdict) {
    if (verdict) episodes_.at(static_cast<size_t>(type)).add(type, now.at, *verdict, out);
  };
  const Limits& user = context.limits;
  const auto& pack = context.pack;

  judge(Type::kSensorFault, whether(screened.sensor_fault));
  if (now.temperature_c) {
    const double c = *now.temperature_c;
    const double high = user.temp_high_c.value_or(kTempHighC);
    const double low = user.temp_low_c.value_or(kTempLowC);
    judge(Type::kTempHigh,
          Verdict{c > high, c < high - kTempHysteresisC, c >= high + kTempCriticalAboveC, c, high});
    judge(Type::kTempLow, Verdict{c<low, c> low + kTempHysteresisC, false, c, low});
    judge(Type::kTempSpike, spike(now.at, c, high));
  }
  if (screened.blank) return;

  if (now.voltage_v && pack) {
    const double v = *now.voltage_v;
    const double low = user.voltage_critical_v.value_or(pack->lenient.critical);
    const double high = user.voltage_high_v.value_or(pack->lenient.high);
    judge(Type::kVoltageCritical, Verdict{v<low, v> 1.03 * low, true, v, low});
    judge(Type::kVoltageHigh, Verdict{v > high, v<0.99 * high, v> 1.03 * high, v, high});
    judge(Type::kVoltageDrop, drop(step, *pack, context.capacity_mah));
  }
  judge(Type::kSocInconsistency, inconsistency(now, context));
  judge(Type::kRecalibration,
        whether(step.recalibration && !is_anchoring(step, pack), step.recalibration));
  if (cycle_count) judge(Type::kCycleCountInvalid, count(now.at, *cycle_count));
}

std::vector<Anomaly> Alarms::open() const {
  std::vector<Anomaly> out;
  for (size_t i = 0; i < episodes_.size(); ++i) {
    if (const auto anomaly = episodes_[i].open(static_cast<Type>(i))) out.push_back(*anomaly);
  }
  return out;
}

}  // namespace gaugeway::analytics
