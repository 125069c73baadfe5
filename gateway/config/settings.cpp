#include "config/settings.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "config/sections.hpp"

namespace gaugeway::config {
namespace {

using namespace std::chrono_literals;
using Text = std::string_view;
using enum Flag::Group;
using enum Setting::Trait;

Status set_debug(Config& config, Text text) {
  const auto on = read_switch(text);
  if (!on) return on.error();
  if (*on) config.log_level = log::Level::kDebug;
  return {};
}

Result<log::Level> read_level(Text text) {
  const std::string word = lower_case(text);
  if (word == "debug") return log::Level::kDebug;
  if (word == "info") return log::Level::kInfo;
  if (word == "warning" || word == "warn") return log::Level::kWarning;
  if (word == "error") return log::Level::kError;
  return Error{"debug, info, warning or error"};
}

Result<std::string> read_adapter(Text text) {
  if (text.starts_with("hci") && read_integer(text.substr(3), 0, 65535)) return std::string(text);
  return Error{R"(an adapter's name, such as "hci0")"};
}

Status add_allowed(Config& config, Text text) {
  do {
    const size_t end = std::min(text.find_first_of(", \t\n"), text.size());
    const auto address = Address::parse(text.substr(0, end));
    if (!address)
      return Error{R"(addresses such as "C0:BA:00:0A:1B:2C"; `gaugeway scan` lists them)"};
    config.radio.allow.push_back(*address);
    text.remove_prefix(std::min(text.find_first_not_of(", \t\n", end), text.size()));
  } while (!text.empty());
  return {};
}

Result<double> read_percent(Text text) {
  if (text.ends_with('%')) text.remove_suffix(1);
  auto percent = read_number(trim(text), 1, 99);
  if (!percent) return Error{"a percentage from 1 to 99, such as 80"};
  return percent;
}

Result<analytics::Chemistry> read_chemistry(Text text) {
  if (const auto chemistry = analytics::parse_chemistry(lower_case(text))) return *chemistry;
  return Error{"lipo, nmc, nca, lco, lfp, lead-acid or cr2032"};
}

Status set_seconds(std::optional<double>& seconds, Text text, Millis least) {
  const auto duration = read_duration(text, least, 365 * 24h);
  if (!duration) return duration.error();
  seconds = std::chrono::duration<double>(*duration).count();
  return {};
}

constexpr Setting kSettings[] = {
    {"config", "FILE", kGeneral, kNoKey, "The configuration file", nullptr},
    {"data-dir", "DIR", kGeneral, kPath, "The folder of the store",
     [](Config& c, Text t) { return set(c.data_dir, read_text(t, kMaxPathBytes)); }},
    {"log-level", "LEVEL", kGeneral, 0, "debug, info (the default), warning or error",
     [](Config& c, Text t) { return set(c.log_level, read_level(t)); }},
    {"debug", "", kGeneral, 0, "Log everything", set_debug},
    {"eol-threshold", "PERCENT", kGeneral, 0,
     "End of life, as a share of the rated capacity (default 80)",
     [](Config& c, Text t) { return set(c.eol_threshold_pct, read_percent(t)); }},

    {"adapter", "NAME", kRadio, 0, "The Bluetooth adapter, such as hci0 (default: all)",
     [](Config& c, Text t) { return set(c.radio.adapter, read_adapter(t)); }},
    {"allow", "ADDRESS", kRadio, kList, "Follow only these devices", add_allowed},
    {"device-name", "NAME", kRadio, 0, "Follow one device that advertises NAME, and call it that",
     [](Config& c, Text t) { return set(c.radio.device_name, read_tag(t, 248)); }},
    {"max-devices", "N", kRadio, 0, "The most devices to follow (default 1000)",
     [](Config& c, Text t) { return set(c.radio.max_devices, read_integer(t, 1, 10'000)); }},
    {"max-links", "N", kRadio, 0, "The most links on each adapter (default: learned)",
     [](Config& c, Text t) -> Status {
       const auto links = read_integer(t, 1, 10'000);
       if (!links) return links.error();
       c.radio.max_links = static_cast<size_t>(*links);
       return {};
     }},
    {"level-interval", "DURATION", kRadio, 0,
     "How often to read a standard Battery Service (default 10m)",
     [](Config& c, Text t) { return set(c.radio.level_interval, read_duration(t, 1s, 24h)); }},
    {"bond", "", kRadio, 0, "Pair with the devices, and take nothing from one that is not paired",
     [](Config& c, Text t) { return set(c.radio.bond, read_switch(t)); }},
    {"silence-timeout", "DURATION", kRadio, 0, "Reconnect a link this long silent (default 15s)",
     [](Config& c, Text t) { return set(c.radio.silence_timeout, read_duration(t, 100ms, 24h)); }},
    {"power-on", "", kRadio, kNoFlag, "Switch on an adapter that is powered off",
     [](Config& c, Text t) { return set(c.radio.power_on, read_switch(t)); }},

    {"gateway-name", "NAME", kDaemon, 0,
     "Tells this gateway from others (default: the host's name)",
     [](Config& c, Text t) { return set(c.gateway_name, read_tag(t, 64)); }},
    {"replace-within", "DURATION", kDaemon, 0,
     "Say \"replace soon\" when the forecast end is this near (default 30d)",
     [](Config& c, Text t) { return set(c.replace_within, read_duration(t, 1h, 3650 * 24h)); }},
    {"commit-interval", "DURATION", kDaemon, 0, "The most that a power cut can lose (default 10s)",
     [](Config& c, Text t) { return set(c.store.commit_interval, read_duration(t, 10ms, 1h)); }},
    {"max-store-size", "SIZE", kDaemon, 0, "The cap on raw samples (default 2GiB)",
     [](Config& c, Text t) { return set(c.store.max_raw_bytes, read_size(t)); }},
    {"max-packet-rate", "N", kDaemon, 0,
     "The most packets a second to store from one device (default 50)",
     [](Config& c, Text t) { return set(c.max_packet_rate, read_integer(t, 1, 1'000'000)); }},
    {"clock-sync-wait", "DURATION", kDaemon, 0,
     "How long delivery waits for the clock to be synchronised (default 30s)",
     [](Config& c, Text t) { return set(c.clock_sync_wait, read_duration(t, 0ms, 24h)); }},

    {"chemistry", "NAME", kBattery, 0, "lipo, nmc, nca, lco, lfp, lead-acid or cr2032",
     [](Config& c, Text t) { return set(c.battery.chemistry, read_chemistry(t)); }},
    {"series", "N", kBattery, 0, "Cells in series",
     [](Config& c, Text t) -> Status {
       const auto cells = read_integer(t, 1, 1000);
       if (!cells) return cells.error();
       c.battery.series = static_cast<int>(*cells);
       return {};
     }},
    {"rated-mah", "MAH", kBattery, 0, "The rated capacity",
     [](Config& c, Text t) { return set(c.battery.rated_mah, read_number(t, 0.01, 2e7)); }},
    {"model", "NAME", kBattery, 0, "Batteries of one model learn from each other's ageing",
     [](Config& c, Text t) { return set(c.battery.model, read_text(t, 100)); }},
    {"voltage-critical-v", "VOLTS", kBattery, kNoFlag, "Alarm below this pack voltage",
     [](Config& c, Text t) {
       return set(c.battery.limits.voltage_critical_v, read_number(t, 0, 1500));
     }},
    {"voltage-high-v", "VOLTS", kBattery, kNoFlag, "Alarm above this pack voltage",
     [](Config& c, Text t) {
       return set(c.battery.limits.voltage_high_v, read_number(t, 0, 1500));
     }},
    {"temp-low-c", "CELSIUS", kBattery, kNoFlag, "Alarm below this temperature",
     [](Config& c, Text t) { return set(c.battery.limits.temp_low_c, read_number(t, -100, 200)); }},
    {"temp-high-c", "CELSIUS", kBattery, kNoFlag, "Alarm above this temperature",
     [](Config& c, Text t) {
       return set(c.battery.limits.temp_high_c, read_number(t, -100, 200));
     }},
    {"voltage-drop-v", "VOLTS", kBattery, kNoFlag, "Alarm at an unexplained drop of this much",
     [](Config& c, Text t) {
       return set(c.battery.limits.voltage_drop_v, read_number(t, 0.01, 500));
     }},
    {"temp-spike-c-per-min", "RATE", kBattery, kNoFlag, "Alarm at this many degrees a minute",
     [](Config& c, Text t) {
       return set(c.battery.limits.temp_spike_c_per_min, read_number(t, 1, 1000));
     }},
    {"charge-low-c", "CELSIUS", kBattery, kNoFlag, "Alarm when charging below this temperature",
     [](Config& c, Text t) {
       return set(c.battery.limits.charge_low_c, read_number(t, -100, 200));
     }},
    {"runaway-c", "CELSIUS", kBattery, kNoFlag, "Report a runaway from this temperature",
     [](Config& c, Text t) { return set(c.battery.limits.runaway_c, read_number(t, 40, 1000)); }},
    {"self-discharge-pct-per-day", "PERCENT", kBattery, kNoFlag, "Alarm at this daily loss at rest",
     [](Config& c, Text t) {
       return set(c.battery.limits.self_discharge_pct_per_day, read_number(t, 0.1, 100));
     }},
    {"resistance-rise-pct", "PERCENT", kBattery, kNoFlag, "Alarm at this rise in resistance",
     [](Config& c, Text t) {
       return set(c.battery.limits.resistance_rise_pct, read_number(t, 1, 10'000));
     }},
    {"capacity-loss-pct", "PERCENT", kBattery, kNoFlag, "Alarm at this sudden loss of capacity",
     [](Config& c, Text t) {
       return set(c.battery.limits.capacity_loss_pct, read_number(t, 1, 100));
     }},
    {"outlier-points", "POINTS", kBattery, kNoFlag, "Alarm at this much more fade than the model's",
     [](Config& c, Text t) {
       return set(c.battery.limits.outlier_points, read_number(t, 1, 100));
     }},
    {"reboots-per-hour", "N", kBattery, kNoFlag, "Alarm at this many restarts in an hour; 0: never",
     [](Config& c, Text t) {
       return set(c.battery.limits.reboots_per_hour, read_integer(t, 0, 30));
     }},
    {"sensor-fault-after", "DURATION", kBattery, kNoFlag,
     "Alarm at a sensor failed or stuck this long",
     [](Config& c, Text t) { return set_seconds(c.battery.limits.sensor_fault_after_s, t, 1s); }},
    {"silent-after", "DURATION", kBattery, kNoFlag, "Alarm at a device silent this long; 0: never",
     [](Config& c, Text t) { return set_seconds(c.battery.limits.silent_after_s, t, 0s); }},
};

}  // namespace

std::string Setting::variable() const {
  std::string text = "GAUGEWAY_";
  for (const char letter : name)
    text += letter == '-' ? '_' : static_cast<char>(letter - 'a' + 'A');
  return text;
}

std::string Setting::key() const {
  std::string text(name);
  constexpr unsigned kSections = Flag::kInflux | Flag::kWeb | Flag::kMqtt | Flag::kWebhook;
  if ((group & kSections) != 0) text[text.find('-')] = '.';
  std::ranges::replace(text, '-', '_');
  return group == Flag::kBattery ? "battery." + text : text;
}

std::span<const Setting> settings() {
  static const std::vector<Setting> all = [] {
    std::vector<Setting> list(std::begin(kSettings), std::end(kSettings));
    for (const auto part :
         {influx_settings(), web_settings(), mqtt_settings(), webhook_settings()}) {
      list.insert(list.end(), part.begin(), part.end());
    }
    return list;
  }();
  return all;
}

}  // namespace gaugeway::config
