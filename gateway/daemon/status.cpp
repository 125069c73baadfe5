#include "daemon/status.hpp"

#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "analysis/findings.hpp"
#include "base/record_json.hpp"
#include "base/text.hpp"
#include "timeline/naming.hpp"

namespace gaugeway::daemon {
namespace {

using Json = nlohmann::ordered_json;

template <typename T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

Json text_or_null(const std::string& text) {
  return text.empty() ? Json() : Json(printable(text));
}

Json time_or_null(std::optional<int64_t> wall_ms) {
  return wall_ms ? Json(format_time(*wall_ms)) : Json();
}

Json time_or_null(std::optional<Instant> then, Instant now) {
  return then ? Json(format_time(wall_now_ms() - (now - *then).count())) : Json();
}

Json link_json(const radio::LinkStatus& link, Instant now) {
  return {{"state", link.state},
          {"rssi_dbm", or_null(link.rssi_dbm)},
          {"mtu", or_null(link.mtu)},
          {"last_packet", time_or_null(link.last_packet, now)},
          {"adapter", text_or_null(link.adapter)},
          {"last_visit", time_or_null(link.last_visit, now)},
          {"backlog", or_null(link.backlog)},
          {"connections", link.connections},
          {"failures", link.failures},
          {"problem", text_or_null(link.problem)}};
}

template <typename T>
Json unless_zero(T value) {
  return value != 0 ? Json(value) : Json();
}

Json information_json(const store::Device& device) {
  if (!device.info) return {};
  const protocol::DeviceInfo& info = *device.info;
  const bool has_version = (info.firmware_major | info.firmware_minor | info.firmware_patch) != 0;
  return {{"firmware", has_version ? Json(fmt::format("{}.{}.{}", info.firmware_major,
                                                      info.firmware_minor, info.firmware_patch))
                                   : Json()},
          {"boot_id", info.boot_id != 0 ? Json(fmt::format("{:08x}", info.boot_id)) : Json()},
          {"interval_ms", unless_zero(info.interval_ms)},
          {"history_samples", unless_zero(info.history_samples)},
          {"visit_every_s", unless_zero(info.visit_every_s)}};
}

Json battery_json(const analytics::Battery& battery) {
  return {{"chemistry", battery.chemistry ? Json(name(*battery.chemistry)) : Json()},
          {"series", or_null(battery.series)},
          {"rated_mah", or_null(battery.rated_mah)}};
}

Json totals_json(const std::optional<Finding>& totals) {
  if (!totals) return {};
  Json json = {{"time", format_time(totals->start.wall_ms)}};
  for (const analysis::Entry& entry : analysis::entries(protocol::Totals{})) {
    json[std::string(entry.name)] = nullptr;
  }
  for (const Field& field : totals->fields) {
    json[field.name] = std::visit([](const auto& value) { return Json(value); }, field.value);
  }
  return json;
}

/// Adds what the device offers beyond its packets.
void add_extras(Json& json, store::Reader& store, const store::Device& device,
                const LiveStatus* live) {
  pipeline::Progress progress;
  if (live != nullptr && live->progress.contains(device.id))
    progress = live->progress.at(device.id);
  if (!progress.totals && device.info) {
    if (auto stored = store.newest_finding(device.id, analysis::kTotals)) progress.totals = *stored;
  }
  if (!store.series(device.id).bookmark().empty()) {
    json["history"] = {{"waiting", or_null(progress.waiting)},
                       {"missed", device.missed},
                       {"unknown_gaps", device.unknown_gaps}};
  }
  json["totals"] = totals_json(progress.totals);
  json["problem"] = text_or_null(progress.problem);
}

Json device_json(const store::Device& device, const store::Series& series) {
  const auto& last = series.last();
  Json values;
  if (last) {
    std::string members;
    append_json_members(members, *last);
    values = Json::parse('{' + members + '}');
  }
  return {{"name", printable(device.name)},
          {"address", device.address ? Json(device.address->to_string()) : Json()},
          {"simulated", device.simulated},
          {"samples", series.size()},
          {"committed", series.committed()},
          {"malformed", device.malformed},
          {"duplicates", device.duplicates},
          {"first_seen", time_or_null(series.min_wall_ms())},
          {"last_seen", last ? Json(format_time(last->sample.at.wall_ms)) : Json()},
          {"last", values},
          {"battery", battery_json(device.battery)},
          {"information", information_json(device)},
          {"history", nullptr},
          {"totals", nullptr},
          {"problem", nullptr},
          {"link", nullptr}};
}

Json devices_json(store::Reader& store, const LiveStatus* live) {
  std::vector<Json> devices;
  std::map<Address, size_t> places;
  for (const auto& [id, device] : store.devices()) {
    if (device.address) places.emplace(*device.address, devices.size());
    devices.push_back(device_json(device, store.series(id)));
    add_extras(devices.back(), store, device, live);
  }
  for (size_t i = 0; live != nullptr && i < live->radio.links.size(); ++i) {
    const radio::LinkStatus& link = live->radio.links[i];
    const auto [place, is_new] = places.emplace(link.address, devices.size());
    if (is_new) {
      const store::Device unheard{.name = default_device_name(link.advertised_name, link.address),
                                  .address = link.address};
      devices.push_back(device_json(unheard, store::Series(0)));
    }
    devices[place->second]["link"] = link_json(link, live->now);
  }
  std::stable_sort(devices.begin(), devices.end(),
                   [](const Json& a, const Json& b) { return a.at("name") < b.at("name"); });
  return devices;
}

Json sink_json(const store::SinkProgress& progress, const LiveStatus* live) {
  const bool active = live != nullptr && live->sinks.contains(progress.name);
  const sinks::SinkStatus sink = active ? live->sinks.at(progress.name) : sinks::SinkStatus{};
  Json refusal;
  if (progress.last_refusal) {
    refusal = {{"reason", printable(progress.last_refusal->reason)},
               {"text", printable(progress.last_refusal->text)}};
  }
  return {{"name", printable(progress.name)},
          {"active", active},
          {"target", text_or_null(sink.target)},
          {"server", text_or_null(sink.server)},
          {"problem", text_or_null(sink.problem)},
          {"last_success", active ? time_or_null(sink.last_success, live->now) : Json()},
          {"backlog", progress.backlog},
          {"backlog_findings", progress.backlog_findings},
          {"lost", progress.lost},
          {"set_aside", progress.set_aside},
          {"last_set_aside", refusal}};
}

Json daemon_json(const LiveStatus* live) {
  const auto if_live = [live](const auto& read) { return live != nullptr ? Json(read()) : Json(); };
  return {{"running", live != nullptr},
          {"name", if_live([live] { return printable(live->gateway_name); })},
          {"pid", if_live(getpid)},
          {"version", if_live([] { return GAUGEWAY_VERSION; })},
          {"started", if_live([live] { return time_or_null(live->started, live->now); })},
          {"clock_synchronised", if_live([live] { return live->clock_synchronised; })},
          {"radio_problem", if_live([live] { return text_or_null(live->radio.problem); })},
          {"devices_over_cap", if_live([live] { return live->radio.devices_over_cap; })},
          {"refused_samples", if_live([live] { return live->refused_samples; })}};
}

Json page_json(const LiveStatus* live) {
  const PageStatus page = live != nullptr ? live->page : PageStatus{};
  return {{"url", text_or_null(page.url)}, {"problem", text_or_null(page.problem)}};
}

}  // namespace

std::string status_json(store::Reader& store, const LiveStatus* live) {
  std::string problem = live != nullptr ? live->store_problem : "";
  if (store.damage()) problem = store.damage()->message;
  Json sinks = Json::array();
  if (const auto progress = store.sinks()) {
    for (const store::SinkProgress& sink : *progress) sinks.push_back(sink_json(sink, live));
  } else {
    problem = progress.error().message;
  }
  int64_t samples = 0;
  for (const auto& [id, device] : store.devices()) samples += store.series(id).size();
  std::error_code ignored;
  const bool exists = std::filesystem::exists(store.file(), ignored);
  const auto size = store.size_bytes();
  const Json status = {{"daemon", daemon_json(live)},
                       {"store",
                        {{"path", printable(store.file().string())},
                         {"exists", exists},
                         {"size_bytes", exists && size ? Json(*size) : Json()},
                         {"samples", samples},
                         {"problem", text_or_null(problem)}}},
                       {"page", page_json(live)},
                       {"devices", devices_json(store, live)},
                       {"sinks", sinks}};
  return status.dump(2) + '\n';
}

}  // namespace gaugeway::daemon
