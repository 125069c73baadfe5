#include "daemon/outlets.hpp"

namespace gaugeway::daemon {
namespace {

struct Kind {
  const char* cursor;  ///< Its name in the store.
  std::string_view title;
  Feed::Content content;
  bool (*is_configured)(const config::Config&);
  std::unique_ptr<sinks::Sink> (*start)(const Host&, Feed&);
};

constexpr Kind kKinds[] = {
    {"influxdb", "InfluxDB", Feed::Content::kAll,
     [](const config::Config& c) { return c.influx.has_value(); }, start_influx_outlet},
    {"mqtt", "MQTT", Feed::Content::kAll,
     [](const config::Config& c) { return c.mqtt.has_value(); }, start_mqtt_outlet},
    {"webhook", "the webhook", Feed::Content::kFindings,
     [](const config::Config& c) { return c.webhook.has_value(); }, start_webhook_outlet},
};

}  // namespace

Status Outlets::start() {
  for (const Kind& kind : kKinds) {
    if (!kind.is_configured(host_.config) || outlets_.contains(kind.cursor)) continue;
    const auto feed = host_.store.feed(kind.cursor, kind.content);
    if (!feed) return feed.error();
    Outlet outlet{kind.title};
    outlet.gate = std::make_unique<pipeline::SinkGate>(
        **feed, pipeline_, host_.loop, clock_, host_.config.clock_sync_wait, [this] { wake(); });
    outlet.sink = kind.start(host_, *outlet.gate);
    outlets_.emplace(kind.cursor, std::move(outlet));
  }
  return {};
}

void Outlets::wake() {
  for (const auto& [cursor, outlet] : outlets_) outlet.sink->wake();
}

void Outlets::stop(const std::function<void()>& done) {
  if (outlets_.empty()) return done();
  const auto left = std::make_shared<size_t>(outlets_.size());
  for (const auto& [cursor, outlet] : outlets_) {
    outlet.sink->stop([left, done] {
      if (--*left == 0) done();
    });
  }
}

std::map<std::string, sinks::SinkStatus> Outlets::status() const {
  std::map<std::string, sinks::SinkStatus> all;
  for (const auto& [cursor, outlet] : outlets_) {
    sinks::SinkStatus& sink = all[cursor] = outlet.sink->status();
    if (sink.problem.empty() && outlet.gate->waiting()) {
      sink.problem = "waiting for the clock to be synchronised";
    }
  }
  return all;
}

std::string Outlets::describe_backlog() const {
  std::string text;
  for (const auto& [cursor, outlet] : outlets_) {
    const int64_t backlog = host_.store.backlog(cursor);
    if (backlog != 0)
      text += fmt::format("; {} samples wait in the store for {}", backlog, outlet.title);
  }
  return text;
}

}  // namespace gaugeway::daemon
