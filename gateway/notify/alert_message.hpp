#pragma once

#include "notify/alerts.hpp"
#include "sinks/http.hpp"
#include "sinks/webhook_settings.hpp"

namespace gaugeway::notify {

/// The same for every attempt at one alert, and for no other alert.
std::string alert_id(const Alert& alert, const store::Device& device);

/// The POST that docs/webhook.md describes.
sinks::Request alert_request(const Alert& alert, const store::Device& device, const Site& site,
                             const sinks::WebhookSettings& settings);

}  // namespace gaugeway::notify
