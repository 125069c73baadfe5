#include <algorithm>

#include "config/sections.hpp"

namespace gaugeway::config {
namespace {

using namespace std::chrono_literals;
using Text = std::string_view;
using enum Flag::Group;
using enum Setting::Trait;

sinks::MqttSettings& mqtt(Config& config) {
  return config.mqtt ? *config.mqtt : config.mqtt.emplace();
}

Status set_url(Config& config, Text text) {
  const auto broker = read_broker_url(text);
  if (!broker) return broker.error();
  mqtt(config).host = broker->host;
  mqtt(config).port = broker->port;
  mqtt(config).tls = broker->tls;
  return {};
}

/// Only ASCII, because a broker drops a client for some code points that are valid UTF-8.
Result<std::string> read_prefix(Text text) {
  const auto allowed = [](char c) { return c > ' ' && c <= '~' && c != '+' && c != '#'; };
  if (text.empty() || text.size() > 200 || !std::ranges::all_of(text, allowed) ||
      text.starts_with('$') || text.starts_with('/') || text.ends_with('/') ||
      text.find("//") != Text::npos) {
    return Error{R"(a topic such as "site/batteries": up to 200 ASCII characters, with no space, )"
                 "'+', '#', empty level or leading '$'"};
  }
  return std::string(text);
}

Status set_password(Config& config, Text text) {
  return set_secret(mqtt(config).password, text);
}

constexpr Setting kSettings[] = {
    {"mqtt-url", "URL", kMqtt, kSecret,
     "The broker, as mqtt:// or mqtts:// (default mqtt://localhost:1883)", set_url},
    {"mqtt-username", "NAME", kMqtt, kSecret, "The user at the broker",
     [](Config& c, Text t) { return set(mqtt(c).username, read_text(t, 255)); }},
    {"mqtt-password", "PASSWORD", kMqtt, kSecret | kNoFlag, "That user's password", set_password},
    {"mqtt-password-file", "FILE", kMqtt, kPath | kSecretFile,
     "A file that holds that user's password", set_password},
    {"mqtt-ca-file", "FILE", kMqtt, kPath,
     "The certificates to trust for mqtts, in PEM (default: the system's)",
     [](Config& c, Text t) { return set(mqtt(c).ca_file, read_pem_path(t)); }},
    {"mqtt-cert-file", "FILE", kMqtt, kPath, "This gateway's certificate for mqtts, in PEM",
     [](Config& c, Text t) { return set(mqtt(c).cert_file, read_pem_path(t)); }},
    {"mqtt-key-file", "FILE", kMqtt, kPath, "That certificate's key, in PEM, with no passphrase",
     [](Config& c, Text t) { return set(mqtt(c).key_file, read_pem_path(t)); }},
    {"mqtt-topic", "PREFIX", kMqtt, 0, "What every topic starts with (default gaugeway)",
     [](Config& c, Text t) { return set(mqtt(c).topic, read_prefix(t)); }},
    {"mqtt-samples", "BOOL", kMqtt, 0,
     "Publish every sample, beside states and findings (default true)",
     [](Config& c, Text t) { return set(mqtt(c).samples, read_switch(t)); }},
    {"mqtt-discovery", "BOOL", kMqtt, 0, "Announce the batteries to Home Assistant (default true)",
     [](Config& c, Text t) { return set(mqtt(c).discovery, read_switch(t)); }},
    {"mqtt-discovery-prefix", "PREFIX", kMqtt, 0,
     "Home Assistant's discovery prefix (default homeassistant)",
     [](Config& c, Text t) { return set(mqtt(c).discovery_prefix, read_prefix(t)); }},
    {"mqtt-state-interval", "DURATION", kMqtt, 0,
     "The least time between two states of a device (default 30s)",
     [](Config& c, Text t) { return set(mqtt(c).state_interval, read_duration(t, 100ms, 24h)); }},
};

}  // namespace

std::span<const Setting> mqtt_settings() {
  return kSettings;
}

Status check_mqtt(const Config& config) {
  if (!config.mqtt) return {};
  const sinks::MqttSettings& settings = *config.mqtt;
  if (settings.password && !settings.username) {
    return Error{"mqtt.password needs a user; set mqtt.username too"};
  }
  if (settings.cert_file.has_value() != settings.key_file.has_value()) {
    return Error{"mqtt.cert_file and mqtt.key_file go together; set both"};
  }
  if (!settings.tls && (settings.ca_file || settings.cert_file)) {
    return fail("mqtt.{} is for TLS, which mqtt:// does not use; start mqtt.url with mqtts://",
                settings.ca_file ? "ca_file" : "cert_file");
  }
  return {};
}

}  // namespace gaugeway::config
