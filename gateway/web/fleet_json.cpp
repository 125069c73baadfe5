#include "base/fields.hpp"
#include "web/fleet.hpp"

namespace gaugeway::web {
namespace {

using analytics::Estimate;

/// By their numbers and their bits in a packet.
constexpr const char* kPowerStates[] = {"unknown",  "active",   "idle",        "sleep",
                                        "critical", "charging", "discharging", "charged"};
constexpr const char* kSensors[] = {"voltage", "temperature", "soc",   "power_state",
                                    "uptime",  "current",     "charge"};

Json live_json(const std::optional<Record>& last) {
  if (!last) return {};
  const analytics::Sample& sample = last->sample;
  Json json = Json::object();
  for (const SampleField& field : kSampleFields) {
    json.set(field.name, Json::decimal(field.read(sample), field.decimals));
  }
  Json state;
  if (sample.power_state) {
    const auto number = static_cast<size_t>(*sample.power_state);
    state = kPowerStates[number < std::size(kPowerStates) ? number : 0];
  }
  Json failed = Json::array();
  for (size_t bit = 0; bit < std::size(kSensors); ++bit) {
    if ((sample.status_flags.value_or(0) >> bit & 1U) != 0) failed.add(kSensors[bit]);
  }
  return json.set("power_state_name", state).set("failed_sensors", failed);
}

/// Each of `wanted`, with the value that `finding` has for it.
analysis::Entries pick(const Finding& finding, analysis::Entries wanted) {
  for (analysis::Entry& entry : wanted) {
    entry.value.reset();
    for (const Field& field : finding.fields) {
      if (field.name == entry.name) entry.value = field.value;
    }
  }
  return wanted;
}

Json alarms_json(const std::vector<Finding>& alarms) {
  Json list = Json::array();
  for (const Finding& alarm : alarms) {
    list.add(Json::object()
                 .set("type", alarm.type)
                 .set("start", Json::time(alarm.start.wall_ms))
                 .set(pick(alarm, {{"severity"}, {"message"}})));
  }
  return list;
}

Json totals_json(const std::optional<Finding>& totals) {
  if (!totals) return {};
  return Json::object()
      .set("time", Json::time(totals->start.wall_ms))
      .set(pick(*totals, analysis::entries(protocol::Totals{})));
}

Json link_json(const std::optional<radio::LinkStatus>& link) {
  if (!link) return {};
  return Json::object().set("state", link->state).set("rssi_dbm", link->rssi_dbm);
}

Json member_json(const Member& member, const Snapshot& snapshot) {
  const query::Assessed& each = member.assessed;
  const auto last_wall_ms = member.last ? member.last->sample.at.wall_ms : each.last_wall_ms;
  Json json = device_json(each.device);
  json.set("first_seen", Json::time(member.first_wall_ms));
  json.set("last_seen", Json::time(last_wall_ms));
  json.set("age_s", last_wall_ms ? Json::decimal(snapshot.now_wall_ms - *last_wall_ms, 3) : Json());
  json.set("stale", member.stale).set("silent", member.silent);
  json.set("problem", Json::unless_empty(member.problem));
  json.set("link", link_json(member.link)).set("live", live_json(member.last));
  json.set("battery",
           Json::object().set(analysis::entries(each.identity)).set("primary", each.primary()));
  json.set("health", Json::object().set(analysis::entries(each.health)));
  json.set("life", Json::object()
                       .set(analysis::entries(each.life, snapshot.config.eol_threshold_pct))
                       .set("eol_time", Json::time(each.end_wall_ms()))
                       .set("eol_time_low", Json::time(each.end_wall_ms(&Estimate::low)))
                       .set("eol_time_high", Json::time(each.end_wall_ms(&Estimate::high))));
  json.set("replace", member.replace).set("replace_soon", member.replace_soon);
  return json.set("alarms", alarms_json(member.alarms)).set("totals", totals_json(member.totals));
}

Json problems_json(const Fleet& fleet, const Snapshot& snapshot) {
  Json list = Json::array();
  const auto add = [&list](std::string_view source, const std::string& message) {
    if (!message.empty()) list.add(Json::object().set("source", source).set("message", message));
  };
  add("store", fleet.store_problem);
  if (snapshot.refused_samples > 0) {
    add("store",
        fmt::format("{} samples could not be stored; the log says why", snapshot.refused_samples));
  }
  add("radio", snapshot.radio.problem);
  if (snapshot.radio.devices_over_cap > 0) {
    add("radio", fmt::format("{} more devices are in range than max_devices allows",
                             snapshot.radio.devices_over_cap));
  }
  if (!snapshot.clock_synchronised) {
    add("clock", "the clock is not synchronised, so times may be wrong");
  }
  for (const auto& [name, sink] : snapshot.sinks) add(name, sink.problem);
  return list;
}

}  // namespace

Json device_json(const query::Device& device) {
  return Json::object()
      .set("device", device.name)
      .set("address", device.address ? Json(device.address->to_string()) : Json())
      .set("simulated", device.simulated);
}

Json fleet_json(const Fleet& fleet, const Snapshot& snapshot) {
  const config::Config& config = snapshot.config;
  int64_t backlog = 0;
  for (const store::SinkProgress& sink : fleet.sinks) backlog = std::max(backlog, sink.backlog);
  const std::chrono::duration<double, std::chrono::days::period> within = config.replace_within;
  Json gateway = Json::object();
  gateway.set("name", config.gateway_name).set("version", snapshot.version);
  gateway.set("time", Json::time(snapshot.now_wall_ms));
  gateway.set("started", Json::time(snapshot.started_wall_ms));
  gateway.set("eol_threshold_pct", config.eol_threshold_pct);
  gateway.set("replace_within_days", within.count());
  gateway.set("backlog", backlog).set("problems", problems_json(fleet, snapshot));
  Json devices = Json::array();
  for (const Member& member : fleet.members) devices.add(member_json(member, snapshot));
  return Json::object().set("gateway", gateway).set("devices", devices);
}

}  // namespace gaugeway::web
