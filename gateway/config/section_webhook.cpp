#include "config/sections.hpp"

namespace gaugeway::config {
namespace {

using namespace std::chrono_literals;
using Text = std::string_view;
using enum Flag::Group;
using enum Setting::Trait;

sinks::WebhookSettings& webhook(Config& config) {
  return config.webhook ? *config.webhook : config.webhook.emplace();
}

/// It is empty until its file has been read.
Status set_url(Config& config, Text text) {
  webhook(config).url.clear();
  return text.empty() ? Status{} : set(webhook(config).url, read_whole_url(text));
}

Status set_token(Config& config, Text text) {
  return set_secret(webhook(config).token, text);
}

Result<sinks::WebhookFormat> read_format(Text text) {
  if (text == "json") return sinks::WebhookFormat::kJson;
  if (text == "text") return sinks::WebhookFormat::kText;
  return Error{"json or text"};
}

constexpr Setting kSettings[] = {
    {"webhook-url", "URL", kWebhook, kSecret,
     "Where to post alerts. Other users can see a command line: prefer --webhook-url-file",
     set_url},
    {"webhook-url-file", "FILE", kWebhook, kPath | kSecretFile, "A file that holds that address",
     set_url},
    {"webhook-token", "TOKEN", kWebhook, kSecret | kNoFlag, "A bearer token for that address",
     set_token},
    {"webhook-token-file", "FILE", kWebhook, kPath | kSecretFile,
     "A file that holds a bearer token for that address", set_token},
    {"webhook-ca-file", "FILE", kWebhook, kPath,
     "The certificates to trust for https, in PEM (default: the system's)",
     [](Config& c, Text t) { return set(webhook(c).ca_file, read_pem_path(t)); }},
    {"webhook-format", "FORMAT", kWebhook, 0, "json (the default) or text",
     [](Config& c, Text t) { return set(webhook(c).format, read_format(t)); }},
    {"webhook-critical-only", "", kWebhook, 0,
     "Leave out anomalies that are not critical; \"replace soon\" is still sent",
     [](Config& c, Text t) { return set(webhook(c).critical_only, read_switch(t)); }},
    {"webhook-timeout", "DURATION", kWebhook, 0, "The limit on one request (default 20s)",
     [](Config& c, Text t) { return set(webhook(c).timeout, read_duration(t, 100ms, 10min)); }},
};

}  // namespace

std::span<const Setting> webhook_settings() {
  return kSettings;
}

Status check_webhook(const Config& config) {
  if (config.webhook && config.webhook->url.empty()) {
    return Error{"the webhook has settings but no address; set webhook.url or webhook.url_file"};
  }
  return {};
}

}  // namespace gaugeway::config
