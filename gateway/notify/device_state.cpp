#include "notify/device_state.hpp"

#include "analysis/findings.hpp"
#include "base/record_json.hpp"
#include "notify/alerts.hpp"

namespace gaugeway::notify {

Result<Standing> load_standing(store::Reader& store, store::DeviceId device) {
  Standing standing;
  for (const auto& [kind, newest] :
       {std::pair(analysis::kHealth, &standing.health), std::pair(analysis::kRul, &standing.rul),
        std::pair(analysis::kTotals, &standing.totals)}) {
    auto found = store.newest_finding(device, kind);
    if (!found) return found.error();
    *newest = std::move(*found);
  }
  const auto open = store.findings(device, analysis::kAnomaly, INT64_MAX);
  if (!open) return open.error();
  for (const Finding& episode : *open) {
    standing.alarms.insert(episode.type);
    standing.critical = standing.critical || is_critical(episode);
  }
  return standing;
}

std::string state_json(const Site& site, const store::Device& device,
                       const analytics::Sample& newest, const Standing& standing, int64_t now_ms) {
  std::optional<int64_t> end_ms;
  std::optional<bool> replace_soon;
  for (const auto& assessment : {standing.rul, standing.health}) {
    if (!assessment || end_ms) continue;
    if (const auto left = life_left(*assessment))
      end_ms = assessment->start.wall_ms + left->count();
    replace_soon = end_ms && *end_ms <= now_ms + site.replace_within.count();
  }
  std::string alarms;
  for (const std::string& type : standing.alarms) {
    alarms.append(alarms.empty() ? "" : ",").append(json_string(type));
  }
  JsonObject json = heading(site, device);
  json.time("time", newest.at.wall_ms)
      .field({"time_ms", newest.at.wall_ms})
      .sample(newest)
      .field("health_status", standing.health, "status")
      .field("health_score", standing.health, "score")
      .field("capacity_mah", standing.health, "capacity_mah")
      .field("life_status", standing.rul, "status");
  for (const char* name :
       {"remaining_cycles", "remaining_days", "remaining_days_low", "remaining_days_high"}) {
    json.field(name, standing.rul, name);
  }
  json.time("replace_date", end_ms).flag("replace_soon", replace_soon);
  for (const char* name : {"charged_wh", "discharged_wh"}) json.field(name, standing.totals, name);
  return json.flag("alarm", !alarms.empty())
      .flag("critical", standing.critical)
      .raw("alarms", '[' + alarms + ']')
      .finish();
}

}  // namespace gaugeway::notify
