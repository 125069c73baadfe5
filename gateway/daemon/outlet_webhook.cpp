#include "daemon/outlets.hpp"
#include "notify/webhook.hpp"

namespace gaugeway::daemon {

std::unique_ptr<sinks::Sink> start_webhook_outlet(const Host& host, Feed& feed) {
  const auto settings = host.config.webhook.value_or(sinks::WebhookSettings{});
  return notify::start_webhook(
      host.loop, sinks::make_http(host.loop, settings.timeout, settings.ca_file), settings,
      {host.config.gateway_name, host.config.replace_within}, host.store, feed);
}

}  // namespace gaugeway::daemon
