#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "base/address.hpp"
#include "base/log.hpp"
#include "gaugeway/analytics/battery.hpp"
#include "radio/settings.hpp"
#include "sinks/influx_settings.hpp"
#include "sinks/mqtt_settings.hpp"
#include "sinks/webhook_settings.hpp"
#include "store/settings.hpp"
#include "web/settings.hpp"

namespace gaugeway::config {

struct DeviceConfig {
  std::optional<std::string> alias;
  analytics::Battery battery;  ///< With `Config::battery` filled in where the device says nothing.
  /// Which of them were filled in so. What the device says of itself outranks those.
  bool default_chemistry = false;
  bool default_series = false;
  bool default_rating = false;
};

/// Every setting, validated.
struct Config {
  std::optional<std::filesystem::path> file;  ///< The file that was read, if any.
  std::filesystem::path data_dir;
  log::Level log_level = log::Level::kInfo;
  /// How long the sinks hold back for a clock that is not synchronised.
  Millis clock_sync_wait{30'000};
  double eol_threshold_pct = 80;
  /// A battery is to be replaced soon once its forecast end is this near.
  Millis replace_within = std::chrono::days{30};
  std::string gateway_name;  ///< Tells this gateway from others. By default it is the host's name.
  int64_t max_packet_rate = 50;  ///< A second, from each device that streams.
  radio::Settings radio;
  store::Settings store;
  std::optional<sinks::InfluxSettings> influx;    ///< Present if any InfluxDB setting is given.
  std::optional<sinks::MqttSettings> mqtt;        ///< Likewise.
  std::optional<sinks::WebhookSettings> webhook;  ///< Likewise.
  web::Settings web;
  analytics::Battery battery;  ///< For devices without a section of their own.
  std::map<Address, DeviceConfig> devices;
};

}  // namespace gaugeway::config
