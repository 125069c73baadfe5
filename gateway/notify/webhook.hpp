#pragma once

#include "notify/subject.hpp"
#include "sinks/http.hpp"
#include "sinks/sink.hpp"
#include "sinks/webhook_settings.hpp"
#include "store/store.hpp"

namespace gaugeway::notify {

/// Its cursor in the store.
inline constexpr const char* kWebhookCursor = "webhook";

/// Posts each alert. `feed` leads to the store's feed of that name.
std::unique_ptr<sinks::Sink> start_webhook(Scheduler& scheduler, std::unique_ptr<sinks::Http> http,
                                           const sinks::WebhookSettings& settings, const Site& site,
                                           store::Store& store, Feed& feed);

/// The scheme, host and port, which are all of the address that may be shown.
std::string webhook_target(const sinks::WebhookSettings& settings);

/// Checks what can be checked without a request.
Status check_webhook(const sinks::WebhookSettings& settings);

}  // namespace gaugeway::notify
