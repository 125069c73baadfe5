// `health`.

#include "base/text.hpp"
#include "query/wording.hpp"

namespace gaugeway::query {
namespace {

using analytics::HealthStatus;
using Tone = Table::Tone;

Table::Cell status_cell(HealthStatus status) {
  constexpr Tone kTones[] = {Tone::kPlain, Tone::kGood, Tone::kWarning, Tone::kBad};
  return {words(name(status)), kTones[static_cast<size_t>(status)]};
}

std::string trend_text(const analytics::Health& health) {
  return std::string(health.trend ? name(*health.trend) : "-");
}

std::string resistance_text(const analytics::Health& health) {
  std::string text = show(health.resistance_mohm, health.resistance_mohm < 10 ? 1 : 0, " mΩ");
  if (const auto rise = health.resistance_rise_pct) text += fmt::format(" ({:+.0f}%)", *rise);
  return text;
}

/// What follows "it".
std::string evidence(const Assessed& each, const Request& request) {
  const analytics::Health& health = each.health;
  if (each.primary()) return fmt::format("has {} of its charge left", show(health.score, 0, "%"));
  if (!health.soh_pct) {
    return fmt::format("has {} more resistance than early in its life",
                       show(health.resistance_rise_pct, 0, "%"));
  }
  return fmt::format("is at {} of its rating, and life ends at {:g}%", health_text(each),
                     request.eol_threshold_pct);
}

std::string verdict(const Assessed& each, const Request& request) {
  const std::string name = printable(label(each.device));
  const analytics::Health& health = each.health;
  if (health.status == HealthStatus::kNotEnoughData) {
    return fmt::format("There is not enough data yet on the health of {}.\nIt needs {}.\n", name,
                       health.needs);
  }
  const std::string holds = evidence(each, request);
  if (health.status == HealthStatus::kReplace) {
    return fmt::format("Replace {}: it {}.\n", name, holds);
  }
  return fmt::format("{} is in {} health: it {}.\n", name, analytics::name(health.status), holds);
}

std::string one_health(const Assessed& each, const Request& request) {
  const analytics::Health& health = each.health;
  Table table;
  table.add({"Status", status_cell(health.status)});
  if (health.capacity_mah) table.add({"Capacity", show(health.capacity_mah, 0, " mAh")});
  if (health.device_soh_pct) table.add({"Device says", show(health.device_soh_pct, 1, "%")});
  if (health.trend) table.add({"Trend", trend_text(health)});
  if (health.charge_time_s && health.charge_time_change_pct) {
    table.add(
        {"Charge time", fmt::format("{:.1f} h ({:+.0f}%) against its early life",
                                    *health.charge_time_s / 3600, *health.charge_time_change_pct)});
  }
  if (health.resistance_mohm) {
    table.add({"Resistance", resistance_text(health) +
                                 (health.resistance_rise_pct ? " against its early life" : "")});
  }
  if (health.score) table.add({"Replace", when(each, request)});
  return one_device(verdict(each, request), std::move(table), each, health.basis, request);
}

}  // namespace

Result<std::string> health(Source& source, const Request& request) {
  const auto fleet = assess(source, request);
  if (!fleet) return fleet.error();
  if (request.json) {
    JsonAnswers json(request);
    for (const Assessed& each : *fleet) json.add(answer(each, analysis::entries(each.health)));
    return json.finish();
  }
  if (fleet->empty()) return std::string(kNoDevices);
  if (request.device) return one_health(fleet->front(), request);

  Table table(
      {"DEVICE", "STATUS", ">HEALTH", ">CAPACITY", ">RESISTANCE", "TREND", "REPLACE", "BASIS"});
  for (const Assessed& each : *fleet) {
    table.add({label(each.device), status_cell(each.health.status), health_text(each, true),
               show(each.health.capacity_mah, 0, " mAh"), resistance_text(each.health),
               trend_text(each.health), when(each, request), basis_text(each.health.basis)});
  }
  return fleet_verdict(*fleet, request) + table.render(request.colour) +
         notes(
             *fleet, request, [](const Assessed& each) -> auto& { return each.health.needs; });
}

}  // namespace gaugeway::query
