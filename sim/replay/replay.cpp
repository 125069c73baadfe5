#include "replay/replay.hpp"

#include <fmt/core.h>
#include <gaugeway/model.h>

#include <algorithm>
#include <cmath>

#include "device/recorded_log.hpp"
#include "replay/profile_file.hpp"

namespace gaugeway::sim {
namespace {

/// The gauge's clock wraps at 49 days, which would hide a longer gap.
constexpr int64_t kLongestIntervalMs = INT32_MAX;

gw_reading to_reading(const Measurement& row) {
  gw_reading reading{};
  const auto take = [&](std::optional<double> value, double scale, int32_t& field, uint8_t bit) {
    if (!value || std::abs(*value * scale) >= INT32_MAX) return;
    field = static_cast<int32_t>(std::lround(*value * scale));
    reading.valid |= bit;
  };
  take(row.voltage_v, 1e3, reading.voltage_mv, GW_HAS_VOLTAGE);
  take(row.current_a, 1e6, reading.current_ua, GW_HAS_CURRENT);
  take(row.temperature_c, 1e2, reading.temperature_centi_c, GW_HAS_TEMPERATURE);
  return reading;
}

std::string percent(const gw_gauge& gauge, bool (*get)(const gw_gauge*, uint16_t*)) {
  uint16_t centi = 0;
  return get(&gauge, &centi) ? fmt::format("{}.{:02}", centi / 100, centi % 100) : "";
}

std::string events(const gw_gauge& gauge) {
  constexpr std::pair<uint32_t, const char*> kNames[] = {
      {GW_EVENT_FULL, "full"},       {GW_EVENT_EMPTY, "empty"},       {GW_EVENT_REST, "rest"},
      {GW_EVENT_LEARNED, "learned"}, {GW_EVENT_REJECTED, "rejected"}, {GW_EVENT_GAP, "gap"}};
  std::string text;
  for (const auto& [bit, name] : kNames) {
    if ((gw_gauge_flags(&gauge) & bit) != 0) text.append(text.empty() ? "" : " ").append(name);
  }
  return text;
}

std::string to_row(int64_t time_ms, const gw_gauge& gauge) {
  constexpr const char* kModes[] = {"none", "table", "coulomb", "model"};
  uint32_t uah = 0;
  const bool counted = gw_gauge_remaining(&gauge, &uah);
  return fmt::format("{},{},{},{},{},{},{}\n", static_cast<double>(time_ms) / 1000,
                     percent(gauge, gw_gauge_soc), percent(gauge, gw_gauge_uncertainty),
                     percent(gauge, gw_gauge_health),
                     counted ? fmt::format("{}.{:03}", uah / 1000, uah % 1000) : "",
                     kModes[gw_gauge_mode(&gauge)], events(gauge));
}

}  // namespace

Problem replay(const ReplayOptions& options, std::FILE* out) {
  Profile profile;
  if (auto problem = profile.load(options.profile)) return problem;
  gw_config config = options.config;
  config.profile = &profile.get();
  if (config.capacity_mah == 0 && config.profile->capacity_mah == 0) {
    return "the profile has no capacity; give --capacity-mah";
  }
  const bool has_circuit = config.profile->circuit != nullptr;
  const gw_mode mode = options.mode.value_or(has_circuit ? GW_MODE_MODEL : GW_MODE_COULOMB);
  gw_model model;
  if (mode == GW_MODE_MODEL) {
    if (!has_circuit) return "--mode model needs a circuit; make one with `gaugeway profile fit`";
    config.estimator = &gw_model_estimator;
    config.estimator_state = &model;
  }
  gw_gauge gauge;
  if (const gw_config_error error = gw_gauge_init(&gauge, &config); error != GW_CONFIG_OK) {
    return fmt::format("the gauge refuses these settings: {}", gw_config_error_text(error));
  }

  std::unique_ptr<Source> log;
  if (auto problem = open_log(options.log, log)) return problem;
  std::fputs("time_s,soc_pct,soc_uncertainty_pct,soh_pct,remaining_mah,mode,events\n", out);
  int64_t previous_ms = log->start_ms();
  uint32_t uptime_ms = 0;
  bool any_voltage = false;
  while (const auto row = log->next()) {
    uptime_ms += static_cast<uint32_t>(std::min(row->time_ms - previous_ms, kLongestIntervalMs));
    previous_ms = row->time_ms;
    gw_reading reading = to_reading(*row);
    if (mode == GW_MODE_TABLE) reading.valid &= GW_HAS_VOLTAGE | GW_HAS_TEMPERATURE;
    gw_gauge_update(&gauge, uptime_ms, &reading);
    any_voltage = any_voltage || (gw_gauge_flags(&gauge) & GW_HAS_VOLTAGE) != 0;
    if (std::fputs(to_row(row->time_ms, gauge).c_str(), out) < 0) break;
  }
  if (std::fflush(out) != 0 || std::ferror(out) != 0) return system_problem("cannot print");
  if (auto problem = log->problem()) return problem;
  if (any_voltage) return {};
  return escape(options.log) +
         " has no voltage_v that this battery could give; check the column, --series and --profile";
}

}  // namespace gaugeway::sim
