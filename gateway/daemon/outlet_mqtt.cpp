#include "base/log.hpp"
#include "daemon/outlets.hpp"
#include "notify/mqtt.hpp"

namespace gaugeway::daemon {

std::unique_ptr<sinks::Sink> start_mqtt_outlet(const Host& host, Feed& feed) {
  const auto settings = host.config.mqtt.value_or(sinks::MqttSettings{});
  if (!settings.samples) {
    const auto narrowed = host.store.feed(notify::kMqttCursor, Feed::Content::kFindings);
    if (!narrowed) log::error("mqtt.samples is not applied: {}", narrowed.error().message);
  }
  return notify::start_mqtt(host.loop, settings,
                            {host.config.gateway_name, host.config.replace_within}, host.store,
                            feed, [&host] { return host.live().radio.problem.empty(); });
}

}  // namespace gaugeway::daemon
