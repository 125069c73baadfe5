// The InfluxDB sink, and what the daemon tells it of the gateway and of each device's present.

#include <algorithm>
#include <set>

#include "analysis/findings.hpp"
#include "analysis/standing.hpp"
#include "base/log.hpp"
#include "daemon/outlets.hpp"
#include "sinks/influx.hpp"
#include "sinks/line_protocol.hpp"

namespace gaugeway::daemon {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view kCursor = "influxdb";
constexpr Millis kEvery = 1min;
constexpr Millis kWhileDraining = 10s;
/// Bounds how long the loop is kept from the radio.
constexpr size_t kDevicesAtOnce = 100;

class FleetReporter final : public sinks::Reporter {
 public:
  explicit FleetReporter(const Host& host) : host_(host), started_(host.loop.now()) {}

  void saw(const Batch& batch) override {
    std::set<std::string_view> changed;
    std::set<std::string_view> heard;
    for (const auto& [device, finding] : batch.findings) changed.insert(device);
    for (const auto& [device, records] : batch.samples) heard.insert(device);
    for (const auto& [id, device] : host_.store.devices()) {
      if (changed.contains(device.name)) standings_.erase(id);
      if (!standings_.contains(id) &&
          (changed.contains(device.name) || heard.contains(device.name))) {
        pending_.insert(id);
      }
    }
  }

  void stopping() override { round_at_.reset(); }

  std::string next(size_t max_lines) override {
    const Instant now = host_.loop.now();
    if (now - started_ < host_.config.clock_sync_wait && !host_.live().clock_synchronised) {
      return {};
    }
    std::string lines;
    const bool new_round = !round_at_ || now - *round_at_ >= kEvery;
    if (new_round) {
      round_at_ = now;
      for (const auto& [id, device] : host_.store.devices()) pending_.insert(id);
    }
    if (new_round || (backlog_ > 0 && (now - reported_at_ >= kWhileDraining ||
                                       host_.store.backlog(std::string(kCursor)) == 0))) {
      add_gateway(lines);
    }
    for (size_t room = std::min(max_lines, kDevicesAtOnce); room > 0 && !pending_.empty();) {
      if (add_device(lines, pending_.extract(pending_.begin()).value())) --room;
    }
    return lines;
  }

 private:
  void add_gateway(std::string& lines) {
    const LiveStatus live = host_.live();
    const auto linked = [](const radio::LinkStatus& link) {
      return link.state == "streaming" || link.state == "collecting";
    };
    std::vector<Field> fields = {
        {"devices", static_cast<int64_t>(host_.store.devices().size())},
        {"links", static_cast<int64_t>(std::ranges::count_if(live.radio.links, linked))},
        {"devices_over_cap", static_cast<int64_t>(live.radio.devices_over_cap)},
        {"refused_samples", live.refused_samples},
        {"uptime_s", static_cast<int64_t>((live.now - live.started) / 1s)},
        {"clock_synchronised", live.clock_synchronised},
        {"version", std::string(GAUGEWAY_VERSION)}};
    if (const auto size = host_.store.size_bytes()) fields.push_back({"store_bytes", *size});
    add_progress(fields);

    int64_t count = 0;
    std::string text;
    const auto note = [&](std::string_view part, const std::string& problem) {
      if (problem.empty()) return;
      text += fmt::format("{}{}: {}", count++ == 0 ? "" : "; ", part, problem);
    };
    note("radio", live.radio.problem);
    note("store", live.store_problem);
    // Another sink's problem can name its address, which those who read the database need not know.
    for (const auto& [cursor, sink] : live.sinks) {
      if (!sink.problem.empty()) note(cursor, "see `gaugeway status`");
    }
    fields.push_back({"problems", count});
    fields.push_back({"problem", text});
    sinks::append_report(lines, host_.config.gateway_name, std::nullopt, fields, wall_now_ms());
    reported_at_ = live.now;
  }

  void add_progress(std::vector<Field>& fields) {
    backlog_ = host_.store.backlog(std::string(kCursor));
    fields.push_back({"backlog", backlog_});
    const auto all = host_.store.sinks();
    if (!all) return;
    for (const store::SinkProgress& sink : *all) {
      if (sink.name != kCursor) continue;
      fields.push_back({"lost", sink.lost});
      fields.push_back({"set_aside", sink.set_aside});
    }
  }

  bool add_device(std::string& lines, store::DeviceId id) {
    const auto device = host_.store.devices().find(id);
    if (device == host_.store.devices().end()) return false;
    if (!standings_.contains(id)) {
      auto standing = load(id);
      if (!standing) {
        log::debug("no report on {}: {}", device->second.name, standing.error().message);
        return false;
      }
      standings_.emplace(id, std::move(*standing));
    }
    const analysis::Standing& standing = standings_.at(id);
    const store::Series& series = host_.store.series(id);
    auto last = series.max_wall_ms();
    // A table of capacities has assessments and no samples.
    if (!last && standing.health) last = standing.health->start.wall_ms;
    if (!last) return false;
    const int64_t now_wall_ms = wall_now_ms();
    sinks::append_report(lines, host_.config.gateway_name, device->second.name,
                         summarise(standing, {series.min_wall_ms().value_or(*last), *last},
                                   now_wall_ms, host_.config.replace_within),
                         now_wall_ms);
    return true;
  }

  Result<analysis::Standing> load(store::DeviceId id) {
    auto health = host_.store.newest_finding(id, analysis::kHealth);
    if (!health) return health.error();
    auto life = host_.store.newest_finding(id, analysis::kRul);
    if (!life) return life.error();
    auto open = host_.store.findings(id, analysis::kAnomaly, INT64_MAX);
    if (!open) return open.error();
    return analysis::Standing{std::move(*health), std::move(*life), std::move(*open)};
  }

  const Host& host_;
  Instant started_;
  std::optional<Instant> round_at_;
  Instant reported_at_;
  int64_t backlog_ = 0;  ///< As last reported.
  std::set<store::DeviceId> pending_;
  /// Each is read again once a finding of its device has gone by.
  std::map<store::DeviceId, analysis::Standing> standings_;
};

}  // namespace

std::unique_ptr<sinks::Sink> start_influx_outlet(const Host& host, Feed& feed) {
  return sinks::start_influx(host.loop, host.config.influx.value_or(sinks::InfluxSettings{}), feed,
                             std::make_unique<FleetReporter>(host));
}

}  // namespace gaugeway::daemon
