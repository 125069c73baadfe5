#include "daemon/outlets.hpp"

#include <algorithm>

#include "base/log.hpp"

namespace gaugeway::daemon {
namespace {

struct Kind {
  const char* cursor;  ///< Its name in the store.
  std::string_view title;
  Feed::Content content;
  bool (*is_configured)(const config::Config&);
  bool (*differ)(const config::Config&, const config::Config&);
  std::unique_ptr<sinks::Sink> (*start)(const Host&, Feed&);
};

template <auto Section>
bool is_given(const config::Config& config) {
  return (config.*Section).has_value();
}

template <auto Section>
bool differ(const config::Config& a, const config::Config& b) {
  return a.*Section != b.*Section || a.gateway_name != b.gateway_name ||
         a.replace_within != b.replace_within;
}

using config::Config;

constexpr Kind kKinds[] = {
    {"influxdb", "InfluxDB", Feed::Content::kAll, is_given<&Config::influx>,
     differ<&Config::influx>, start_influx_outlet},
    {"mqtt", "MQTT", Feed::Content::kAll, is_given<&Config::mqtt>, differ<&Config::mqtt>,
     start_mqtt_outlet},
    {"webhook", "the webhook", Feed::Content::kFindings, is_given<&Config::webhook>,
     differ<&Config::webhook>, start_webhook_outlet},
};

}  // namespace

Status Outlets::start() {
  for (const Kind& kind : kKinds) {
    if (!kind.is_configured(host_.config)) {
      host_.store.retire(kind.cursor);
      continue;
    }
    if (outlets_.contains(kind.cursor)) continue;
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

void Outlets::retire(const config::Config& next, const std::function<void()>& done) {
  std::vector<std::string> leaving;
  for (const Kind& kind : kKinds) {
    if (!outlets_.contains(kind.cursor) || !kind.differ(host_.config, next)) continue;
    log::info("the settings for {} have changed", kind.title);
    leaving.emplace_back(kind.cursor);
  }
  const auto remove = [this, leaving, done] {
    for (const std::string& cursor : leaving) outlets_.erase(cursor);
    done();
  };
  // From the loop, because the last sink to stop is still in its call.
  const auto left = std::make_shared<size_t>(leaving.size() + 1);
  const auto count_down = [this, left, remove] {
    if (--*left == 0) retiring_ = host_.loop.after(Millis{0}, remove);
  };
  for (const std::string& cursor : leaving) outlets_.at(cursor).sink->stop(count_down);
  count_down();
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

int64_t Outlets::backlog() const {
  int64_t most = 0;
  for (const auto& [cursor, outlet] : outlets_) most = std::max(most, host_.store.backlog(cursor));
  return most;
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
