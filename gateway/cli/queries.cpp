#include "cli/local_store.hpp"
#include "cli/output.hpp"
#include "cli/verbs.hpp"
#include "query/influx_source.hpp"
#include "query/reports.hpp"

namespace gaugeway::cli {
namespace {

using SourceResult = Result<std::unique_ptr<query::Source>>;

/// InfluxDB holds no address: a section is found by its alias, else by the end of a default name.
query::Device stated(const config::Config& config, const std::string& name) {
  query::Device device{.name = name, .battery = config.battery};
  for (const auto& [address, section] : config.devices) {
    std::string digits = address.to_string();
    std::erase(digits, ':');
    const bool by_address = name.ends_with('-' + digits.substr(6)) || name.ends_with('-' + digits);
    if (section.alias != name && !by_address) continue;
    device.address = address;
    device.battery = section.battery;
    if (section.alias == name) break;
  }
  return device;
}

SourceResult open_influx(const Arguments& arguments, const config::Config& config,
                         const query::Request& request) {
  // Only this kind of query reads the files of secrets, which many users may not.
  const auto full = config::load(arguments.settings, config::process_environment(), true);
  if (!full) return full.error();
  auto history = sinks::History::open(full->influx.value_or(sinks::InfluxSettings{}));
  if (!history) return history.error();
  query::InfluxSource::Options options{
      .since_wall_ms = query::since_wall_ms(request),
      .eol_threshold_pct = config.eol_threshold_pct,
      .stated = [&config](const std::string& name) { return stated(config, name); }};
  return {std::make_unique<query::InfluxSource>(std::move(*history), std::move(options))};
}

SourceResult open_store(const config::Config& config) {
  auto source = open_local_store(config);
  if (!source) return source.error();
  const store::Reader& reader = (*source)->reader();
  if (const auto& damage = reader.damage()) return *damage;
  if (config.influx && reader.devices().empty()) {
    note("this answer comes from the local store; give --influxdb-url to read InfluxDB");
  }
  return {std::move(*source)};
}

}  // namespace

Status answer_query(const Arguments& arguments, const config::Config& config) {
  const query::Request request{.device = arguments.device,
                               .window = arguments.window,
                               .eol_threshold_pct = config.eol_threshold_pct,
                               .replace_within = config.replace_within,
                               .now_wall_ms = wall_now_ms(),
                               .json = arguments.json,
                               .colour = use_colour()};
  const auto source = arguments.has_flag_starting("influxdb-")
                          ? open_influx(arguments, config, request)
                          : open_store(config);
  if (!source) return source.error();
  const std::map<std::string, decltype(&query::health)> reports = {{"health", query::health},
                                                                   {"rul", query::rul},
                                                                   {"cycles", query::cycles},
                                                                   {"anomalies", query::anomalies}};
  const auto answer = reports.at(arguments.verb)(**source, request);
  if (!answer) return answer.error();
  return print(*answer);
}

}  // namespace gaugeway::cli
