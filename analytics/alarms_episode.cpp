#include "alarms_episode.hpp"

#include <algorithm>
#include <cmath>

namespace gaugeway::analytics {
namespace {

using Type = AnomalyType;

struct Rule {
  std::string_view name;
  uint32_t readings = 1;  ///< It opens after this many bad readings in a row, and
  double delay_s = 0;     ///< this long.
  bool low_is_worse = false;
  uint32_t critical_readings = 2;
  uint32_t clear_readings = 5;
  double grace_s = 0;  ///< For this long, only a clear reading breaks a row of bad ones.
};

constexpr std::array<Rule, static_cast<size_t>(Type::kTimeEstimated) + 1> kRules = {{
    {"voltage_critical", 2, 10, true},  // Outlasts the cranking of an engine.
    {.name = "voltage_high", .readings = 3, .delay_s = 10, .critical_readings = 3},
    {"voltage_drop"},
    {"soc_inconsistency", 3, 60},
    {.name = "temp_high", .readings = 2, .grace_s = 30},
    {"temp_low", 2, 10, true},
    {.name = "temp_spike", .readings = 2, .critical_readings = 1},
    {"recalibration"},
    {"cycle_count_invalid"},
    {"sensor_fault"},
    {"charging_below_freezing", 2, 30, true},
    {"thermal_runaway", 2},
    {.name = "self_discharge", .readings = 2, .clear_readings = 2},
    {"resistance_rise", 3, kSecondsPerDay},
    {"capacity_loss"},
    {"sensor_stuck"},
    {"sensor_failed"},
    {"reboot_loop"},
    {"device_silent"},
    {"model_outlier"},
    {"history_gap"},
    {"time_estimated"},
}};

constexpr double kCloseAfterS = 60;
constexpr uint32_t kMostFlapping = 6;

const Rule& rule(Type type) {
  return kRules.at(static_cast<size_t>(type));
}

}  // namespace

std::string_view name(AnomalyType type) {
  return rule(type).name;
}

std::string_view name(Severity severity) {
  return severity == Severity::kCritical ? "critical" : "warning";
}

Anomaly Episode::describe(Type type) const {
  const Severity severity = critical_ ? Severity::kCritical : Severity::kWarning;
  return {type, severity, start_, {}, value_, limit_, sensors_};
}

void Episode::add_bad(Type type, const Moment& at, const Verdict& verdict,
                      std::vector<Anomaly>& out) {
  const Rule& its = rule(type);
  if (!open_ && bad_run_ == 0) {
    start_ = clear_since_ = at;
    value_ = verdict.value;
    sensors_ = critical_run_ = 0;
    critical_ = false;
  }
  if (bad_run_ < UINT32_MAX) ++bad_run_;
  limit_ = verdict.limit;
  if (verdict.value && value_) {
    const bool worse =
        its.low_is_worse ? *verdict.value < *value_ : std::abs(*verdict.value) > std::abs(*value_);
    if (worse) value_ = verdict.value;
  }
  critical_run_ = verdict.critical ? critical_run_ + 1 : 0;
  const bool escalates = !critical_ && critical_run_ >= its.critical_readings;
  const bool spreads = (verdict.sensors & ~sensors_) != 0;
  critical_ = critical_ || escalates;
  sensors_ |= verdict.sensors;

  const bool opens =
      !open_ && bad_run_ >= its.readings && seconds_between(start_, at) >= its.delay_s;
  if (opens) {
    flapping_ = clear_run_ > 0 ? std::min(flapping_ + 1, kMostFlapping) : 0;
    open_ = true;
  }
  if (open_) clear_run_ = 0;
  if (opens || (open_ && (escalates || spreads))) out.push_back(describe(type));
}

void Episode::add_good(Type type, const Moment& at, const Verdict& verdict,
                       std::vector<Anomaly>& out) {
  const Rule& its = rule(type);
  const uint32_t patience = 1U << std::min(flapping_, kMostFlapping);
  if (!open_ && bad_run_ > 0 && !verdict.clear && seconds_between(start_, at) < its.grace_s) return;
  bad_run_ = critical_run_ = 0;
  if (!open_) {
    // The count runs on after a closing for as long as a reopening would be a quick one.
    if (clear_run_ > 0 && ++clear_run_ >= 8 * its.clear_readings * patience) clear_run_ = 0;
    return;
  }
  if (!verdict.clear) {
    clear_run_ = 0;
    return;
  }
  if (clear_run_++ == 0) clear_since_ = at;
  if (clear_run_ < its.clear_readings * patience ||
      seconds_between(clear_since_, at) < kCloseAfterS * patience) {
    return;
  }
  out.push_back(describe(type));
  out.back().end = clear_since_;
  open_ = false;
  clear_run_ = 1;
}

}  // namespace gaugeway::analytics
