// The configuration file, the values of settings, and those of the page's requests.

#include "config/settings.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "config/values.hpp"
#include "fuzz/checks.hpp"
#include "text/lines.hpp"
#include "web/access.hpp"

namespace gaugeway::fuzz {
namespace {

void check_config(const config::Config& read) {
  REQUIRE(read.eol_threshold_pct >= 1 && read.eol_threshold_pct <= 99);
  REQUIRE(read.store.commit_interval > Millis{0} && read.store.max_raw_bytes >= 999'999);
  REQUIRE(read.battery.rated_mah.value_or(1) > 0 && read.battery.series.value_or(1) > 0);
  REQUIRE(printable(read.gateway_name) == read.gateway_name);
  if (!read.influx) return;
  REQUIRE(read.influx->batch_size > 0 && read.influx->timeout > Millis{0});
  // It goes into a header.
  REQUIRE(read.influx->token.value_or("").find_first_of("\r\n") == std::string::npos);
}

/// Without secrets, so no file that it names is opened.
bool file(Input& input) {
  log::set_level(log::Level::kError);
  const MemoryFile content(input.text());
  const auto read = config::load({{"config", {content.path()}}}, {{"HOME", "/nonexistent"}}, false,
                                 {"/nonexistent/gaugeway.toml", "/nonexistent"});
  if (!read) return check_refusal(read.error().message);
  check_config(*read);
  for (const auto& [address, device] : read->devices) {
    REQUIRE(!device.alias ||
            (config::read_tag(*device.alias, 64) && !Address::parse(*device.alias)));
  }
  return true;
}

Seeds file_seeds() {
  return {
      "version = 1\ndata_dir = \"~/store\" # caf\xE9\nallow = [\"C0:BA:00:0A:1B:2C\"]\n"
      "max_store_size = \"1.5GiB\"\neol_threshold = 70\nbond = true\ncommit_interval = \"2m\"\n"
      "[battery]\nchemistry = \"lfp\"\ntemp_high_c = 45.5\n"
      "[devices.\"C0:BA:00:0A:1B:2C\"]\nalias = \"shed\"\nseries = 4\ntemp_low_c = -5\n",
      "[influxdb]\nurl = \"https://u:p%2F@db.invalid:8086/\"\nversion = 1\nbatch_size = 100\n"
      "[mqtt]\nurl = 'mqtts://[::1]:8883'\ntopic = \"cells\"\npassword_file = \"secret\"\n"
      "[web]\nlisten = \"[::1]:8470\"\nhosts = [\"pi.invalid\"]\n"
      "[webhook]\nurl = \"https://hooks.invalid/a?b\"\ncritical_only = true\n"};
}

/// The name of a setting, "=" and its value, as a flag or a variable gives it.
bool setting(Input& input) {
  const std::string_view given = input.text();
  const size_t equals = std::min(given.find('='), given.size());
  const auto all = config::settings();
  const auto found = std::ranges::find(all, given.substr(0, equals), &config::Setting::name);
  if (found == all.end() || found->apply == nullptr || equals == given.size()) return false;
  config::Config read;
  if (const Status status = found->apply(read, given.substr(equals + 1)); !status) {
    return check_refusal(status.error().message);
  }
  check_config(read);
  return true;
}

/// For each setting, the first of these that it takes.
Seeds setting_seeds() {
  Seeds seeds;
  for (const config::Setting& each : config::settings()) {
    for (const char* value :
         {"", "50", "1", "true", "2h", "5MB", "hci0", "lfp", "info", "json", "C0:BA:00:0A:1B:2C",
          "http://u:p@db.invalid", "mqtt://[fe80::1%25lo]:1883", "a-long-token-of-letters"}) {
      config::Config read;
      if (each.apply == nullptr || (*value == '\0') != each.is(config::Setting::kSecretFile) ||
          !each.apply(read, value))
        continue;
      seeds.emplace_back(fmt::format("{}={}", each.name, value));
      break;
    }
  }
  return seeds;
}

bool url(Input& input) {
  const std::string_view given = input.text();
  const auto broker = config::read_broker_url(given);
  if (broker)
    REQUIRE(broker->port != 0 && !broker->host.empty() && printable(broker->host) == broker->host);
  const auto server = config::read_url(given);
  if (!server) return static_cast<bool>(broker);
  // What is kept is shown in logs, so it has no password left.
  check_refusal(server->url);
  const auto again = config::read_url(server->url);
  REQUIRE(!again || (!again->username && !again->password));
  return true;
}

Seeds url_seeds() {
  return {"https://user:p%40ss@db.invalid:8086/prefix/", "HTTP://[::1]",
          "mqtts://[fe80::1%25eth0]:1"};
}

bool value(Input& input) {
  const std::string_view given = input.text();
  const std::string shown = printable(given, 60);
  REQUIRE(shown.size() <= 60 && printable(shown) == shown && text::is_utf8(shown));
  const auto wall_ms = parse_time(given);
  if (wall_ms && format_time(*wall_ms) > "0001" && format_time(*wall_ms) < "9999") {
    REQUIRE(parse_time(format_time(*wall_ms)) == wall_ms);
  }
  const auto duration = parse_duration(given, Millis{1000});
  if (duration) REQUIRE(parse_duration(fmt::format("{}ms", duration->count()), {}) == duration);
  const auto address = Address::parse(given);
  if (address) REQUIRE(lower_case(address->to_string()) == lower_case(given));
  return wall_ms || duration || address;
}

Seeds value_seeds() {
  return {"2026-01-02T03:04:05.678Z", "2026-01-02T03:04:05-08:00", "2026-01-02", "1.5e1 min",
          "c0:BA:00:0a:1B:2C"};
}

/// The Host and Authorization headers.
bool header(Input& input) {
  static const web::Access access({.hosts = {"pi.invalid"}, .token = "open-sesame"}, "shed");
  const std::string_view given = input.text();
  const bool host = access.allows_host(given);
  const std::string name = lower_case(trim(given));
  if (host && !name.starts_with("localhost") && !name.starts_with("pi.invalid")) {
    REQUIRE(name.starts_with("127.") || name.starts_with('['));
    REQUIRE(name.find_first_not_of("0123456789abcdef.:[]") == std::string::npos);
  }
  const bool token = access.accepts(given);
  REQUIRE(!token || trim(given).ends_with("open-sesame"));
  return host || token;
}

Seeds header_seeds() {
  return {"LocalHost.:8470", "127.0.0.1:80", "[::1]:8470", "pi.invalid", "Bearer  open-sesame"};
}

}  // namespace

Target settings_target() {
  return {{'f', file, file_seeds},
          {'s', setting, setting_seeds},
          {'u', url, url_seeds},
          {'v', value, value_seeds},
          {'h', header, header_seeds}};
}

}  // namespace gaugeway::fuzz
