#include "config/sections.hpp"

namespace gaugeway::config {
namespace {

using namespace std::chrono_literals;
using Text = std::string_view;
using enum Flag::Group;
using enum Setting::Trait;

sinks::InfluxSettings& influx(Config& config) {
  return config.influx ? *config.influx : config.influx.emplace();
}

Status set_url(Config& config, Text text) {
  const auto server = read_url(text);
  if (!server) return server.error();
  influx(config).url = server->url;
  if (server->username || server->password) {
    influx(config).username = server->username.value_or("");
    influx(config).password = server->password;
  }
  return {};
}

Result<sinks::InfluxVersion> read_version(Text text) {
  using sinks::InfluxVersion;
  if (text.ends_with(".x")) text.remove_suffix(2);
  if (text == "auto") return InfluxVersion::kDetect;
  if (text == "1") return InfluxVersion::k1;
  if (text == "2") return InfluxVersion::k2;
  if (text == "3") return InfluxVersion::k3;
  return Error{"auto, 1, 2 or 3"};
}

Status set_token(Config& config, Text text) {
  return set_secret(influx(config).token, text);
}

Status set_password(Config& config, Text text) {
  return set_secret(influx(config).password, text);
}

constexpr Setting kSettings[] = {
    {"influxdb-url", "URL", kInflux, kSecret, "The server (default http://localhost:8086)",
     set_url},
    {"influxdb-version", "VERSION", kInflux, 0, "auto (the default), 1, 2 or 3",
     [](Config& c, Text t) { return set(influx(c).version, read_version(t)); }},
    {"influxdb-org", "NAME", kInflux, 0, "The organisation, in version 2 (default ibattery)",
     [](Config& c, Text t) { return set(influx(c).org, read_text(t, 255)); }},
    {"influxdb-bucket", "NAME", kInflux, 0, "The bucket or database (default telemetry)",
     [](Config& c, Text t) { return set(influx(c).bucket, read_text(t, 255)); }},
    {"influxdb-retention-policy", "NAME", kInflux, 0, "The retention policy, in version 1",
     [](Config& c, Text t) { return set(influx(c).retention_policy, read_text(t, 255)); }},
    {"influxdb-token", "TOKEN", kInflux, kSecret,
     "The token. Other users can see a command line: prefer --influxdb-token-file", set_token},
    {"influxdb-token-file", "FILE", kInflux, kPath | kSecretFile, "A file that holds the token",
     set_token},
    {"influxdb-username", "NAME", kInflux, kSecret, "The user, for version 1 and VictoriaMetrics",
     [](Config& c, Text t) { return set(influx(c).username, read_text(t, 255)); }},
    {"influxdb-password", "PASSWORD", kInflux, kSecret | kNoFlag, "That user's password",
     set_password},
    {"influxdb-password-file", "FILE", kInflux, kPath | kSecretFile,
     "A file that holds that user's password", set_password},
    {"influxdb-ca-file", "FILE", kInflux, kPath, "The certificates to trust for https, in PEM",
     [](Config& c, Text t) { return set(influx(c).ca_file, read_pem_path(t)); }},
    {"influxdb-batch-size", "N", kInflux, 0, "The most points in a request (default 5000)",
     [](Config& c, Text t) { return set(influx(c).batch_size, read_integer(t, 1, 100'000)); }},
    {"influxdb-timeout", "DURATION", kInflux, 0, "The limit on one request (default 20s)",
     [](Config& c, Text t) { return set(influx(c).timeout, read_duration(t, 100ms, 10min)); }},
};

}  // namespace

std::span<const Setting> influx_settings() {
  return kSettings;
}

}  // namespace gaugeway::config
