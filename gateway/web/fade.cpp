#include "web/fade.hpp"

#include <cmath>

#include "web/fleet.hpp"

namespace gaugeway::web {
namespace {

using analysis::field;
using analytics::Estimate;

constexpr size_t kMostPoints = 500;

/// Health in percent, by wall time.
using Dated = std::map<int64_t, double>;

Json rounded(std::optional<double> value) {
  return value ? Json(std::round(*value * 100) / 100) : Json();
}

std::optional<double> present_pct(const query::Assessed& each) {
  return each.primary() ? each.health.score : each.health.soh_pct;
}

/// On today's rating where it can be, so that a corrected rating puts no step in the curve.
std::optional<double> assessed_pct(const Finding& health, const query::Assessed& each) {
  const auto soh_pct = field<double>(health, "soh_pct");
  if (each.primary()) return soh_pct ? std::nullopt : field<double>(health, "score");
  const auto capacity_mah = field<double>(health, "capacity_mah");
  const double rated_mah = each.identity.rated_mah.value_or(0);
  return capacity_mah && rated_mah > 0 ? 100 * *capacity_mah / rated_mah : soh_pct;
}

/// Empty for a table of capacities that has no dates.
Result<Dated> dated_health(store::Reader& reader, const query::Assessed& each) {
  Dated points;
  const auto table = reader.capacities(each.device.id);
  if (!table) return table.error();
  if (!table->empty()) {
    const double rated_mah = each.identity.rated_mah.value_or(0);
    for (const Capacity& row : *table) {
      if (row.timed && rated_mah > 0) points[row.at.wall_ms] = 100 * row.mah / rated_mah;
    }
    return points;
  }
  const auto assessments = reader.findings(each.device.id, analysis::kHealth, INT64_MIN);
  if (!assessments) return assessments.error();
  for (const Finding& health : *assessments) {
    if (const auto pct = assessed_pct(health, each)) points[health.start.wall_ms] = *pct;
  }
  if (const auto pct = present_pct(each); pct && each.last_wall_ms) {
    points[*each.last_wall_ms] = *pct;
  }
  return points;
}

Json forecast_json(const Json& from, const query::Assessed& each, const Json& end, const Json& low,
                   const Json& high) {
  return Json::object()
      .set("from", from)
      .set("from_pct", rounded(present_pct(each)))
      .set("end", end)
      .set("end_low", low)
      .set("end_high", high);
}

Json by_time(const Dated& points, const query::Assessed& each) {
  if (points.empty()) return {};
  Json times = Json::array();
  Json values = Json::array();
  // Every so many, counted from the newest, and the first.
  const size_t stride = points.size() / kMostPoints + 1;
  size_t left = points.size();
  for (const auto& [wall_ms, pct] : points) {
    if (--left % stride != 0 && left + 1 != points.size()) continue;
    times.add(wall_ms);
    values.add(rounded(pct));
  }
  Json forecast;
  if (const auto end = each.end_wall_ms()) {
    forecast = forecast_json(each.last_wall_ms, each, *end, each.end_wall_ms(&Estimate::low),
                             each.end_wall_ms(&Estimate::high));
  }
  return Json::object().set("time_ms", times).set("health_pct", values).set("forecast", forecast);
}

Json by_cycle(const analytics::FadeCurve& curve, const query::Assessed& each) {
  if (curve.empty()) return {};
  Json cycles = Json::array();
  Json values = Json::array();
  for (const analytics::FadePoint& point : curve) {
    cycles.add(rounded(point.cycle));
    values.add(rounded(point.soh_pct));
  }
  Json forecast;
  if (const auto& end = each.life.cycles_at_eol; end && each.has_forecast()) {
    forecast = forecast_json(rounded(each.life.current_cycles), each, rounded(end->value),
                             rounded(end->low), rounded(end->high));
  }
  return Json::object().set("cycle", cycles).set("health_pct", values).set("forecast", forecast);
}

}  // namespace

Result<Json> fade_json(query::StoreSource& source, const query::Request& request) {
  const auto assessed = query::assess(source, request);
  if (!assessed) return assessed.error();
  const query::Assessed& each = assessed->at(0);
  const auto state = source.analysis(each.device);
  if (!state) return state.error();
  const auto dated = dated_health(source.reader(), each);
  if (!dated) return dated.error();

  Json json = device_json(each.device);
  json.set("primary", each.primary()).set("status", name(each.life.status));
  json.set("basis", Json::unless_empty(name(each.life.basis)));
  json.set("needs", Json::unless_empty(each.life.needs));
  json.set("rated_mah", rounded(each.identity.rated_mah));
  json.set("threshold_pct", each.primary() ? 0.0 : request.eol_threshold_pct);
  json.set("by_cycle", by_cycle(state->analyzer().fade_curve(), each));
  json.set("by_time", by_time(*dated, each));
  return json;
}

}  // namespace gaugeway::web
