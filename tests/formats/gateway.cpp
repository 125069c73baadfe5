// formats_gateway store FOLDER       describes all that the gateway reads from a store
// formats_gateway config FILE        the same for a configuration
// formats_gateway keys               lists the keys that a configuration can have
// formats_gateway cap FOLDER BYTES   enforces a size cap that is smaller than a user may set

#include "analysis/findings.hpp"
#include "config/settings.hpp"
#include "describe.hpp"
#include "store/store.hpp"
#include "timeline/history_timeline.hpp"

namespace gaugeway::test {
namespace {

namespace fs = std::filesystem;

template <typename T>
T must(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  return std::move(*result);
}

void must(const Status& status) {
  if (!status) throw std::runtime_error(status.error().message);
}

void describe(const Lines& say, const analytics::Battery& battery) {
  const analytics::Limits& limits = battery.limits;
  say("chemistry", battery.chemistry ? std::string(name(*battery.chemistry)) : "");
  say("series, rated_mah, model", battery.series, battery.rated_mah, battery.model);
  say("voltage critical, high, drop", limits.voltage_critical_v, limits.voltage_high_v,
      limits.voltage_drop_v);
  say("temperature low, high, spike, charge_low, runaway", limits.temp_low_c, limits.temp_high_c,
      limits.temp_spike_c_per_min, limits.charge_low_c, limits.runaway_c);
  say("self_discharge, resistance_rise, capacity_loss, outlier", limits.self_discharge_pct_per_day,
      limits.resistance_rise_pct, limits.capacity_loss_pct, limits.outlier_points);
  say("reboots, sensor_fault_after, silent_after", limits.reboots_per_hour,
      limits.sensor_fault_after_s, limits.silent_after_s);
}

void describe(const Lines& say, const store::Device& device) {
  say("name, address, advertised, simulated", device.name, device.address, device.advertised_name,
      device.simulated);
  say("has_current_sensor", device.has_current_sensor);
  say("malformed, duplicates, missed, unknown_gaps", device.malformed, device.duplicates,
      device.missed, device.unknown_gaps);
  describe(say.under("battery"), device.battery);
  if (const auto& info = device.info) {
    say("information", info->format, info->flags, info->chemistry, info->series_cells,
        info->rated_mah, info->firmware_major, info->firmware_minor, info->firmware_patch,
        info->boot_id, info->interval_ms, info->history_samples, info->visit_every_s);
  }
}

void describe_samples(const Lines& say, store::Store& store, store::DeviceId id) {
  const store::Series& series = store.series(id);
  say("samples, earliest, latest", series.size(), series.min_wall_ms(), series.max_wall_ms());
  int64_t count = 0;
  must(store.read(id, {}, [&](std::span<const Record> records) {
    for (const auto& [s, version, uptime_ms, extension] : records) {
      say.under("sample")(count++, s.at.wall_ms, s.at.clock_ms, s.rebooted, version, uptime_ms,
                          s.voltage_mv, s.temperature_centi_c, s.soc_centi_pct, s.current_centi_ma,
                          s.charge_centi_mah, s.soh_centi_pct, s.cycle_count, s.status_flags,
                          s.power_state, extension);
    }
  }));
  say("raw samples", count);
  for (const store::Block& block : must(store.blocks(id, {}))) {
    const Lines part = say.under("block").under(block.numbers.begin);
    part("end, earliest, latest, clock, raw", block.numbers.end, block.min_wall_ms,
         block.max_wall_ms, block.first_clock_ms, block.raw_bytes > 0);
    for (size_t i = 0; i < block.summary.size(); ++i) {
      if (const auto& spread = block.summary.at(i)) {
        part(store::kSummaryFields.at(i), spread->min, spread->mean, spread->max);
      }
    }
  }
  if (series.bookmark().empty()) return;
  const timeline::HistoryTimeline history(series.bookmark());
  say("history log, next, in_present_boot", history.log_id(), history.next(),
      history.in_present_boot());
}

void describe_findings(const Lines& say, store::Store& store, store::DeviceId id) {
  using namespace analysis;
  for (const std::string_view kind : {kCycle, kAnomaly, kHealth, kRul, kTotals}) {
    int64_t count = 0;
    for (const Finding& finding : must(store.findings(id, kind, INT64_MIN))) {
      const Lines part = say.under(kind).under(count++);
      part("type, start", finding.type, finding.start.wall_ms, finding.start.clock_ms);
      if (finding.end) part("ends", finding.end->wall_ms, finding.end->clock_ms);
      for (const Field& field : finding.fields) part(field.name, field.value);
    }
    say.under(kind)("count", count);
  }
}

/// The gateway rebuilds a checkpoint that it cannot read, which would hide a break from the tests.
void describe_checkpoint(const Lines& say, store::Store& store, const store::Device& device) {
  const auto checkpoint = must(store.checkpoint(device.id));
  if (!checkpoint) return;
  const auto analyzer = analytics::Analyzer::restore(checkpoint->state, device.battery);
  if (!analyzer) throw std::runtime_error("the checkpoint of " + device.name + " is unreadable");
  const auto last = analyzer->last_sample().value_or(analytics::Moment{});
  say("checkpoint samples, last, discharges", checkpoint->samples, last.wall_ms, last.clock_ms,
      analyzer->totals().discharges);
}

void describe_imports(const Lines& say, store::Store& store, store::DeviceId id) {
  const auto capacities = must(store.capacities(id));
  const auto placements = must(store.placements(id));
  say("capacities, placements", capacities.size(), placements.size());
  for (const Capacity& row : capacities) {
    say.under("capacity")(row.cycle, row.mah, row.at.wall_ms, row.at.clock_ms, row.timed);
  }
  for (size_t i = 0; i < placements.size(); ++i) {
    say.under("placement")(i, placements[i].origin_wall_ms, placements[i].positive_is_charge);
  }
}

void describe_sinks(const Lines& say, store::Store& store) {
  for (const store::SinkProgress& sink : must(store.sinks())) {
    const Lines part = say.under(sink.name);
    part("backlog, findings, lost, set_aside", sink.backlog, sink.backlog_findings, sink.lost,
         sink.set_aside);
    if (sink.last_refusal) part("refusal", sink.last_refusal->reason);
  }
  for (const auto& [name, cursor] : store.memory().cursors) {
    const Lines part = say.under(name);
    part("takes, revision", cursor.takes, cursor.revision);
    for (const store::Range range : cursor.past.ranges()) {
      part.under("past")(range.begin, range.end);
    }
    for (const auto& [id, done] : cursor.done) {
      for (const store::Range range : done.ranges()) {
        part.under("done").under(id)(range.begin, range.end);
      }
    }
  }
}

void describe_store(const fs::path& folder) {
  const auto store = must(store::Store::open(folder, {}));
  must(store->verify());
  const Lines say;
  say("devices", store->devices().size());
  for (const auto& [id, device] : store->devices()) {
    const Lines part = say.under(id);
    describe(part, device);
    describe_samples(part, *store, id);
    describe_findings(part, *store, id);
    describe_checkpoint(part, *store, device);
    describe_imports(part, *store, id);
  }
  describe_sinks(say.under("sink"), *store);
}

void describe_outlets(const Lines& say, const config::Config& config) {
  const auto leaf = [](const std::optional<std::string>& path) {
    return fs::path(path.value_or("")).filename();
  };
  if (const auto& c = config.influx) {
    say("influxdb server", c->url, c->version, c->org, c->bucket, c->retention_policy);
    say("influxdb access", c->token, c->username, c->password, leaf(c->ca_file));
    say("influxdb batch_size, timeout", c->batch_size, c->timeout);
  }
  if (const auto& c = config.mqtt) {
    say("mqtt broker", c->host, c->port, c->tls);
    say("mqtt access", c->username, c->password, leaf(c->ca_file), leaf(c->cert_file),
        leaf(c->key_file));
    say("mqtt messages", c->topic, c->samples, c->discovery, c->discovery_prefix,
        c->state_interval);
  }
  if (const auto& c = config.webhook) {
    say("webhook", c->url, c->token, leaf(c->ca_file), c->format, c->critical_only, c->timeout);
  }
  say("web", config.web.enabled, config.web.address, config.web.port, config.web.hosts,
      config.web.token);
}

void describe_config(const fs::path& file) {
  const config::Config config = must(config::load({{"config", {file}}}, {}, true));
  const Lines say;
  say("data_dir", config.data_dir.lexically_relative(file.parent_path()));
  say("log_level", config.log_level);
  say("gateway_name", config.gateway_name);
  say("eol_threshold, replace_within", config.eol_threshold_pct, config.replace_within);
  say("clock_sync_wait", config.clock_sync_wait);
  say("max_packet_rate", config.max_packet_rate);
  say("commit_interval, max_store_size", config.store.commit_interval, config.store.max_raw_bytes);
  const radio::Settings& radio = config.radio;
  say("adapter, allow, device_name, listed", radio.adapter, radio.allow, radio.device_name,
      radio.listed);
  say("max_devices, max_links", radio.max_devices, radio.max_links);
  say("level_interval, silence_timeout", radio.level_interval, radio.silence_timeout);
  say("bond, power_on", radio.bond, radio.power_on);
  describe_outlets(say, config);
  describe(say.under("battery"), config.battery);
  for (const auto& [address, device] : config.devices) {
    say.under(address.to_string())("alias", device.alias);
    describe(say.under(address.to_string()), device.battery);
  }
}

void run(const std::vector<std::string>& words) {
  const std::string& verb = words.at(1);
  if (verb == "store") return describe_store(words.at(2));
  if (verb == "config") return describe_config(words.at(2));
  if (verb == "cap") {
    const store::Settings settings{.max_raw_bytes = std::stoll(words.at(3))};
    return must(must(store::Store::open(words.at(2), settings))->close());
  }
  if (verb != "keys") throw std::runtime_error("unknown verb " + verb);
  for (const config::Setting& setting : config::settings()) {
    if (!setting.is(config::Setting::kNoKey)) fmt::print("{}\n", setting.key());
  }
}

}  // namespace
}  // namespace gaugeway::test

int main(int argc, char** argv) {
  try {
    gaugeway::test::run({argv, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 1;
  }
}
