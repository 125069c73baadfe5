#include "query/assessed.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace gaugeway::query {
namespace {

using analytics::HealthStatus;
using analytics::LifeStatus;

constexpr double kMsPerDay = 86'400'000;
/// Where a battery stands among the dated ones when it is visibly worn but has no forecast.
constexpr double kWornWithoutForecastDays = 365;

/// Empty if nothing says that it is wearing out.
std::optional<double> days_until_due(const Assessed& each, int64_t now_wall_ms) {
  if (const auto end = each.end_wall_ms()) {
    return static_cast<double>(*end - now_wall_ms) / kMsPerDay;
  }
  // With no rate of use, a cycle stands for a day.
  if (each.has_forecast() && each.life.remaining_cycles) return each.life.remaining_cycles;
  if (each.health.status == HealthStatus::kFair) return kWornWithoutForecastDays;
  return std::nullopt;
}

/// The fade curves of one model.
struct Model {
  std::vector<int64_t> ids;
  std::vector<analytics::FadeCurve> curves;

  /// The curves of all but this device, which is moved to the end.
  std::span<const analytics::FadeCurve> peers_of(int64_t id) {
    const auto own = std::find(ids.begin(), ids.end(), id);
    if (own == ids.end()) return curves;
    std::swap(curves[own - ids.begin()], curves.back());
    std::swap(*own, ids.back());
    return std::span(curves).first(curves.size() - 1);
  }
};

/// A simulated cell must teach a real one nothing, so the first half of the key is `simulated`.
using Models = std::map<std::pair<bool, std::string>, Model>;

void enrol(Models& models, const Device& device, const analytics::Analyzer& analyzer) {
  const std::string name = analyzer.identity().model;
  if (name.empty()) return;
  Model& model = models[{device.simulated, name}];
  model.ids.push_back(device.id);
  model.curves.push_back(analyzer.fade_curve());
}

void enrol_peers(Models& models, Source& source, const std::vector<Device>& all,
                 const Device& wanted, const analytics::Identity& identity) {
  if (identity.model.empty()) return;
  for (const Device& device : all) {
    if (device.id == wanted.id || device.simulated != wanted.simulated) continue;
    if (!may_be_of_model(device, identity.model)) continue;
    if (const auto state = source.analysis(device)) {
      enrol(models, device, state->analyzer());
    } else {
      source.warn(
          fmt::format("the forecast does without {}: {}", device.name, state.error().message));
    }
  }
}

}  // namespace

bool Assessed::worn_out() const {
  return life.status == LifeStatus::kEndOfLife ||
         (health.status == HealthStatus::kReplace && !has_forecast());
}

std::optional<int64_t> Assessed::end_wall_ms(double analytics::Estimate::*part) const {
  if (!has_forecast() || !life.remaining_days || !last_wall_ms) return std::nullopt;
  const double ms = static_cast<double>(*last_wall_ms) + *life.remaining_days.*part * kMsPerDay;
  return std::llround(std::clamp(ms, -1e15, 1e15));
}

bool Assessed::overdue(int64_t now_wall_ms) const {
  return end_wall_ms().value_or(INT64_MAX) < now_wall_ms;
}

void rank(std::vector<Assessed>& fleet, int64_t now_wall_ms) {
  std::ranges::stable_sort(fleet, {}, [now_wall_ms](const Assessed& each) {
    const double days =
        each.worn_out() ? -HUGE_VAL : days_until_due(each, now_wall_ms).value_or(HUGE_VAL);
    return std::pair(days, each.health.score.value_or(HUGE_VAL));
  });
}

Result<std::vector<Assessed>> assess(Source& source, const Request& request) {
  const auto all = source.devices();
  if (!all) return all.error();
  const auto chosen = select(*all, request.device);
  if (!chosen) return chosen.error();

  Models models;
  std::vector<analysis::DeviceAnalysis> states;
  for (const Device& device : *chosen) {
    auto state = source.analysis(device);
    if (!state) return state.error();
    enrol(models, device, state->analyzer());
    if (request.device) enrol_peers(models, source, *all, device, state->analyzer().identity());
    states.push_back(std::move(*state));
  }

  const analytics::Question question{request.eol_threshold_pct, since_wall_ms(request)};
  std::vector<Assessed> fleet;
  for (const Device& device : *chosen) {
    const analytics::Analyzer& analyzer = states[fleet.size()].analyzer();
    Assessed each{device, analyzer.identity(), {}, analyzer.health(question)};
    if (const auto last = analyzer.last_sample()) each.last_wall_ms = last->wall_ms;
    each.life = analyzer.remaining_life(
        question, models[{device.simulated, each.identity.model}].peers_of(device.id));
    each.open_anomalies = analyzer.open_anomalies();
    fleet.push_back(std::move(each));
  }
  rank(fleet, request.now_wall_ms);
  return fleet;
}

Answer answer(const Assessed& each, analysis::Entries entries) {
  for (auto& entry : analysis::entries(each.identity)) entries.push_back(std::move(entry));
  entries.push_back(time_entry("last_sample", each.last_wall_ms));
  return {each.device, std::move(entries)};
}

}  // namespace gaugeway::query
