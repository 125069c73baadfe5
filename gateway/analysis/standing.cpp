#include "analysis/standing.hpp"

#include <algorithm>

#include "analysis/values.hpp"

namespace gaugeway::analysis {
namespace {

using analytics::HealthStatus;
using analytics::LifeStatus;

constexpr double kMsPerDay = 86'400'000;
/// Beyond any forecast, in either direction.
constexpr double kBeyondDays = 100'000;
/// As `rul` ranks a battery that is visibly worn but has no forecast.
constexpr double kWornWithoutForecastDays = 365;
/// Later than any wall time, and small enough that four times it is exact in a double.
constexpr int64_t kEndOfTimeMs = 10'000'000'000'000;

Entries alarms(const std::vector<Finding>& open, bool& silent) {
  int64_t warnings = 0;
  int64_t criticals = 0;
  std::string types;
  std::string message;
  for (const Finding& anomaly : open) {
    if (anomaly.type == name(analytics::AnomalyType::kDeviceSilent)) {
      silent = true;
      continue;
    }
    const bool critical = field<std::string>(anomaly, "severity") == "critical";
    ++(critical ? criticals : warnings);
    types.append(types.empty() ? "" : ", ").append(anomaly.type);
    if (critical || criticals == 0) message = field<std::string>(anomaly, "message").value_or("");
  }
  return {{"silent", int64_t{silent ? 1 : 0}},
          {"warnings", warnings},
          {"criticals", criticals},
          {"alarms", types},
          {"alarm_message", message}};
}

Entries forecast(const Finding& health, const Finding& life, int64_t now_wall_ms,
                 Millis replace_within) {
  const auto due_ms = [&life](std::string_view days) -> std::optional<double> {
    const auto left = field<double>(life, days);
    if (!left) return std::nullopt;
    return static_cast<double>(life.start.wall_ms) + *left * kMsPerDay;
  };
  const auto days_left = [&](std::string_view days) -> std::optional<double> {
    const auto due = due_ms(days);
    if (!due) return std::nullopt;
    return (*due - static_cast<double>(now_wall_ms)) / kMsPerDay;
  };
  const auto shown = [&days_left](std::string_view days) {
    const auto left = days_left(days);
    return left ? real(std::max(*left, 0.0)) : std::nullopt;
  };
  const auto status = field<std::string>(life, "status");
  const auto health_status = field<std::string>(health, "status");
  const auto score = field<double>(health, "score");
  const auto cycles_left = field<int64_t>(life, "remaining_cycles");
  const auto left = days_left("remaining_days");
  const bool worn_out =
      status == name(LifeStatus::kEndOfLife) ||
      (health_status == name(HealthStatus::kReplace) && status != name(LifeStatus::kOk));
  const bool soon = left && *left * kMsPerDay <= static_cast<double>(replace_within.count());

  double order = kBeyondDays + score.value_or(kBeyondDays);
  if (health_status == name(HealthStatus::kFair)) order = kWornWithoutForecastDays;
  if (cycles_left) order = static_cast<double>(*cycles_left);
  order = worn_out ? score.value_or(0) - kBeyondDays : left.value_or(order);
  return {{"health_status", health_status.value_or("not_enough_data")},
          {"health_pct", real(score)},
          {"life_status", status.value_or("not_enough_data")},
          {"basis", field<std::string>(health, "basis").value_or("none")},
          {"cycles", field<int64_t>(life, "current_cycles")},
          {"cycles_left", cycles_left},
          {"due_ms", whole(due_ms("remaining_days"))},
          {"days_left", shown("remaining_days")},
          {"days_left_low", shown("remaining_days_low")},
          {"days_left_high", shown("remaining_days_high")},
          {"replace", int64_t{worn_out ? 2 : static_cast<int>(soon)}},
          {"replace_order", real(order)}};
}

}  // namespace

std::vector<Field> summarise(const Standing& standing, Heard heard, int64_t now_wall_ms,
                             Millis replace_within) {
  bool silent = false;
  Entries all = alarms(standing.open_anomalies, silent);

  // An assessment with no forecast records none, so an older one is of a battery that was changed.
  const Finding health = standing.health.value_or(Finding{});
  Finding life = standing.life.value_or(Finding{});
  if (standing.health && life.start.clock_ms < health.start.clock_ms) life = {};
  for (Entry& entry : forecast(health, life, now_wall_ms, replace_within)) {
    all.push_back(std::move(entry));
  }

  const auto held = [](int64_t ms) { return std::clamp<int64_t>(ms, 1, kEndOfTimeMs - 1); };
  const bool hears = !silent && static_cast<double>(now_wall_ms - heard.last_wall_ms) < kMsPerDay;
  const int64_t precedence =
      (life.fields.empty() ? 0 : 2 * kEndOfTimeMs) +
      (hears ? 2 * kEndOfTimeMs - held(heard.first_wall_ms) : held(heard.last_wall_ms));
  all.push_back({"last_sample_ms", heard.last_wall_ms});
  all.push_back({"precedence", precedence});
  return known(all);
}

}  // namespace gaugeway::analysis
