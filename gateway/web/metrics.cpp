#include <algorithm>
#include <cmath>
#include <set>

#include "base/text.hpp"
#include "web/fleet.hpp"

namespace gaugeway::web {
namespace {

using analysis::field;
using analytics::Estimate;

constexpr double kCoulombsPerMah = 3.6;
constexpr double kJoulesPerWh = 3600;

std::string label(std::string_view name, std::string_view value) {
  std::string text = std::string(name) + "=\"";
  for (const char character : printable(value)) {
    if (character == '"' || character == '\\') text += '\\';
    text += character;
  }
  return text + '"';
}

/// Keeps the lines of each metric together, as the format demands.
class Exposition {
 public:
  /// Adds `value` * `scale`, or nothing if it is unknown. A name that ends in _total is a counter.
  template <typename T>
  void add(std::string_view name, std::string_view help, const std::string& labels,
           const std::optional<T>& value, double scale = 1) {
    if (value) write(name, help, labels, static_cast<double>(*value) * scale);
  }
  template <typename T>
  void add(std::string_view name, std::string_view help, const std::string& labels, T value,
           double scale = 1) {
    write(name, help, labels, static_cast<double>(value) * scale);
  }

  std::string text() const {
    std::string all;
    for (const auto& [name, lines] : metrics_) all += lines;
    return all;
  }

 private:
  void write(std::string_view name, std::string_view help, const std::string& labels,
             double value) {
    if (!std::isfinite(value)) return;
    std::string& lines = metrics_[name];
    if (lines.empty()) {
      lines = fmt::format("# HELP gaugeway_{0} {1}\n# TYPE gaugeway_{0} {2}\n", name, help,
                          name.ends_with("_total") ? "counter" : "gauge");
    }
    // Fifteen digits hold a time to the millisecond, and hide the rounding of the scale.
    lines += fmt::format("gaugeway_{}{} {:.15g}\n", name, labels.empty() ? "" : '{' + labels + '}',
                         value);
  }

  std::map<std::string_view, std::string> metrics_;  ///< The names are static text.
};

void add_readings(Exposition& out, const std::string& device, const analytics::Sample& sample) {
  out.add("battery_voltage_volts", "Voltage.", device, sample.voltage_mv, 1e-3);
  out.add("battery_current_amperes", "Current, positive in discharge.", device,
          sample.current_centi_ma, 1e-5);
  out.add("battery_temperature_celsius", "Temperature.", device, sample.temperature_centi_c, 1e-2);
  out.add("battery_charge_ratio", "State of charge, by the device.", device, sample.soc_centi_pct,
          1e-4);
  out.add("battery_charge_coulombs", "Remaining charge, by the device.", device,
          sample.charge_centi_mah, kCoulombsPerMah / 100);
  out.add("battery_power_state", "The power state's number in the packet.", device,
          sample.power_state);
  out.add("device_status_flags", "One bit for each sensor that has failed.", device,
          sample.status_flags);
}

void add_assessment(Exposition& out, const std::string& device, const Member& member) {
  const query::Assessed& each = member.assessed;
  out.add("battery_health_ratio", "Capacity against the rating.", device, each.health.soh_pct,
          1e-2);
  out.add("battery_capacity_coulombs", "Capacity.", device, each.health.capacity_mah,
          kCoulombsPerMah);
  out.add("battery_resistance_ohms", "Internal resistance.", device, each.health.resistance_mohm,
          1e-3);
  out.add("battery_cycles", "Full cycles seen.", device, each.life.current_cycles);
  out.add("battery_remaining_cycles", "Cycles until the end of life.", device,
          each.life.remaining_cycles);
  constexpr std::pair<const char*, double Estimate::*> kParts[] = {
      {"low", &Estimate::low}, {"expected", &Estimate::value}, {"high", &Estimate::high}};
  for (const auto& [name, part] : kParts) {
    out.add("battery_end_of_life_timestamp_seconds", "The forecast end, with its 80% interval.",
            device + ',' + label("estimate", name), each.end_wall_ms(part), 1e-3);
  }
  if (member.replace == "unknown") return;
  out.add("battery_replace_soon", "1 if it is worn out, or will be within replace_within.", device,
          member.replace_soon);
}

void add_totals(Exposition& out, const std::string& device, const Finding& totals) {
  out.add("bank_charged_joules_total", "Energy into the bank.", device,
          field<double>(totals, "charged_wh"), kJoulesPerWh);
  out.add("bank_discharged_joules_total", "Energy out of the bank.", device,
          field<double>(totals, "discharged_wh"), kJoulesPerWh);
  out.add("bank_alternator_joules_total", "Energy from the alternator.", device,
          field<double>(totals, "alternator_wh"), kJoulesPerWh);
  out.add("bank_engine_seconds_total", "Time that the engine has run.", device,
          field<double>(totals, "engine_h"), 3600);
}

void add_device(Exposition& out, const Member& member) {
  const query::Assessed& each = member.assessed;
  const std::string device = label("device", each.device.name);
  const auto& address = each.device.address;
  const auto& chemistry = each.identity.chemistry;
  out.add(
      "device_info", "Always 1; the labels describe the device.",
      fmt::format("{},{},{},{},{}", device, label("address", address ? address->to_string() : ""),
                  label("chemistry", chemistry ? name(*chemistry) : ""),
                  label("model", each.identity.model),
                  label("simulated", each.device.simulated ? "true" : "false")),
      1);
  out.add("device_up", "1 if its newest sample stands for the present.", device, !member.stale);
  out.add("device_silent", "1 while it has a device_silent alarm.", device, member.silent);
  out.add("device_samples_total", "Samples stored.", device, member.samples);
  out.add("device_malformed_packets_total", "Packets that could not be decoded.", device,
          member.malformed);
  out.add("device_missed_samples_total", "Samples that left its history unfetched.", device,
          member.missed);
  for (const char* severity : {"warning", "critical"}) {
    out.add("device_alarms", "Open alarms.", device + ',' + label("severity", severity),
            std::ranges::count_if(member.alarms, [severity](const Finding& alarm) {
              return field<std::string>(alarm, "severity") == severity;
            }));
  }
  std::set<std::string> types;
  for (const Finding& alarm : member.alarms) types.insert(alarm.type);
  for (const std::string& type : types) {
    out.add("device_alarm_open", "1 while an alarm of this type is open.",
            device + ',' + label("type", type), 1);
  }
  add_assessment(out, device, member);
  if (!member.last) return;
  out.add("device_last_sample_timestamp_seconds", "When its newest sample was taken.", device,
          member.last->sample.at.wall_ms, 1e-3);
  if (member.stale) return;
  add_readings(out, device, member.last->sample);
  if (member.totals) add_totals(out, device, *member.totals);
}

}  // namespace

std::string metrics_text(const Fleet& fleet, const Snapshot& snapshot) {
  Exposition out;
  out.add("info", "Always 1; the labels describe the gateway.",
          label("gateway", snapshot.config.gateway_name) + ',' + label("version", snapshot.version),
          1);
  out.add("start_time_seconds", "When the daemon started.", "", snapshot.started_wall_ms / 1000);
  out.add("clock_synchronised", "1 if the clock is synchronised.", "", snapshot.clock_synchronised);
  out.add("radio_up", "1 if the radio can receive.", "", snapshot.radio.problem.empty());
  out.add("store_up", "1 if the store is sound and being written.", "",
          fleet.store_problem.empty());
  out.add("store_size_bytes", "The size of the store.", "", fleet.store_bytes);
  out.add("store_refused_samples_total", "Samples that could not be stored.", "",
          snapshot.refused_samples);
  for (const store::SinkProgress& each : fleet.sinks) {
    const std::string sink = label("sink", each.name);
    out.add("sink_up", "1 if the sink reports no problem.", sink,
            snapshot.sinks.at(each.name).problem.empty());
    out.add("sink_backlog_samples", "Samples still to be delivered.", sink, each.backlog);
    out.add("sink_backlog_findings", "Cycles, alarms and assessments still to be delivered.", sink,
            each.backlog_findings);
    out.add("sink_lost_samples_total", "Samples that left the store undelivered.", sink, each.lost);
    out.add("sink_set_aside_total", "What the server refused for good.", sink, each.set_aside);
  }
  for (const Member& member : fleet.members) add_device(out, member);
  return out.text();
}

}  // namespace gaugeway::web
