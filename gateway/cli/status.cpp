#include "cli/status.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/table.hpp"
#include "cli/output.hpp"
#include "cli/verbs.hpp"
#include "daemon/status.hpp"
#include "daemon/status_socket.hpp"
#include "query/source.hpp"

namespace gaugeway::cli {
namespace {

using Json = nlohmann::ordered_json;
using Tone = Table::Tone;

std::string text(const Json& value) {
  if (value.is_null()) return "-";
  return value.is_string() ? value.get<std::string>() : value.dump();
}

std::string reading(const Json& last, const char* field, int decimals, const char* unit) {
  if (last.is_null() || last.at(field).is_null()) return "-";
  return fmt::format("{:.{}f} {}", last.at(field).get<double>(), decimals, unit);
}

std::string age(const Json& time) {
  const auto wall_ms = parse_time(text(time));
  if (!wall_ms) return "never";
  const Millis elapsed{wall_now_ms() - *wall_ms};
  if (elapsed < Millis{-1000}) return format_duration(-elapsed) + " ahead";
  return elapsed < Millis{1000} ? "now" : format_duration(elapsed) + " ago";
}

void add_problem(Table& table, const std::string& subject, const Json& problem) {
  if (!problem.is_null()) table.add({subject, {text(problem), Tone::kBad}});
}

void add_sink(Table& table, const Json& sink) {
  std::string line =
      !sink.at("active").get<bool>()
          ? "not running"
          : fmt::format("{} ({}), last write {}", text(sink.at("target")),
                        sink.at("server").is_null() ? "no answer yet" : text(sink.at("server")),
                        age(sink.at("last_success")));
  table.add({text(sink.at("name")),
             fmt::format("{}; {} samples waiting", line, text(sink.at("backlog")))});
  add_problem(table, "", sink.at("problem"));
  if (sink.at("lost") != 0) {
    table.add(
        {"", {text(sink.at("lost")) + " samples left the store undelivered", Tone::kWarning}});
  }
  if (const Json& last = sink.at("last_set_aside"); !last.is_null()) {
    table.add({"",
               {fmt::format("{} points refused, the last because: {}", text(sink.at("set_aside")),
                            text(last.at("reason"))),
                Tone::kWarning}});
  }
}

Table overview(const Json& status) {
  const Json& daemon = status.at("daemon");
  const Json& store = status.at("store");
  Table table;
  if (daemon.at("running").get<bool>()) {
    table.add({"daemon",
               {fmt::format("running, started {} (pid {}) as gateway {}", age(daemon.at("started")),
                            text(daemon.at("pid")), text(daemon.at("name"))),
                Tone::kGood}});
  } else {
    table.add({"daemon", {"not running; `gaugeway run` starts it", Tone::kWarning}});
  }
  const Json& page = status.at("page");
  if (!page.at("url").is_null()) table.add({"page", text(page.at("url"))});
  add_problem(table, "page", page.at("problem"));
  add_problem(table, "radio", daemon.at("radio_problem"));
  if (const Json& over = daemon.at("devices_over_cap"); !over.is_null() && over != 0) {
    table.add(
        {"radio",
         {text(over) + " more devices are in range than --max-devices allows", Tone::kWarning}});
  }
  const std::string contents =
      store.at("size_bytes").is_null()
          ? "none yet"
          : fmt::format("{} samples in {:.1f} MB", text(store.at("samples")),
                        store.at("size_bytes").get<double>() / 1e6);
  table.add({"store", text(store.at("path")) + ": " + contents});
  add_problem(table, "", store.at("problem"));
  if (const Json& refused = daemon.at("refused_samples"); !refused.is_null() && refused != 0) {
    table.add({"", {text(refused) + " samples could not be stored; the log says why", Tone::kBad}});
  }
  for (const Json& sink : status.at("sinks")) add_sink(table, sink);
  return table;
}

std::string span(const Json& number, double unit_ms) {
  if (number.is_null()) return "-";
  return format_duration(Millis{std::llround(std::min(number.get<double>() * unit_ms, 1e15))});
}

Table::Cell missed(const Json& history) {
  if (history.is_null()) return "-";
  const Json& gaps = history.at("unknown_gaps");
  if (history.at("missed") == 0 && gaps == 0) return "0";
  const std::string unknown =
      gaps == 0 ? ""
                : fmt::format(", and {} gap{} of unknown size", text(gaps), gaps == 1 ? "" : "s");
  return {text(history.at("missed")) + unknown, Tone::kWarning};
}

/// Empty if no device says anything of itself.
std::string render_information(const Json& devices, bool colour) {
  Table table({"DEVICE", "FIRMWARE", "BOOT", ">INTERVAL", "CHEMISTRY", ">CELLS", ">RATED",
               ">TO FETCH", "MISSED"});
  bool any = false;
  for (const Json& device : devices) {
    const Json& info = device.at("information");
    if (info.is_null()) continue;
    any = true;
    const Json& battery = device.at("battery");
    const Json& history = device.at("history");
    table.add({text(device.at("name")), text(info.at("firmware")), text(info.at("boot_id")),
               span(info.at("interval_ms"), 1), text(battery.at("chemistry")),
               text(battery.at("series")), reading(battery, "rated_mah", 0, "mAh"),
               history.is_null() ? "-" : text(history.at("waiting")), missed(history)});
  }
  return any ? '\n' + table.render(colour) : "";
}

/// Empty if no device has totals.
std::string render_totals(const Json& devices, bool colour) {
  Table table({"DEVICE", ">TO EMPTY", ">TO FULL", ">CHARGED", ">DISCHARGED", ">ALTERNATOR", ">FUEL",
               ">ENGINE", ">AS OF"});
  bool any = false;
  for (const Json& device : devices) {
    const Json& totals = device.at("totals");
    if (totals.is_null()) continue;
    any = true;
    table.add({text(device.at("name")), span(totals.at("time_to_empty_s"), 1000),
               span(totals.at("time_to_full_s"), 1000), reading(totals, "charged_wh", 1, "Wh"),
               reading(totals, "discharged_wh", 1, "Wh"), reading(totals, "alternator_wh", 1, "Wh"),
               reading(totals, "fuel_l", 1, "L"), reading(totals, "engine_h", 1, "h"),
               age(totals.at("time"))});
  }
  return any ? '\n' + table.render(colour) : "";
}

std::string render_devices(const Json& devices, bool colour) {
  if (devices.empty()) return "No device has been heard yet.\n";
  Table table({"DEVICE", "ADDRESS", "LINK", ">LAST SAMPLE", ">VOLTAGE", ">CHARGE", ">TEMP",
               ">SAMPLES", ">MALFORMED"});
  Table problems;
  for (const Json& device : devices) {
    const Json& link = device.at("link");
    const Json& last = device.at("last");
    const std::string name = text(device.at("name"));
    const std::string state = link.is_null() ? "-" : text(link.at("state"));
    const bool is_healthy = state == "streaming" || state == "collecting" || state == "resting";
    table.add({name + (device.at("simulated").get<bool>() ? " (simulated)" : ""),
               text(device.at("address")),
               {state, is_healthy ? Tone::kGood : Tone::kWarning},
               age(device.at("last_seen")),
               reading(last, "voltage_v", 3, "V"),
               reading(last, "soc_pct", 0, "%"),
               reading(last, "temperature_c", 1, "°C"),
               text(device.at("samples")),
               text(device.at("malformed"))});
    if (!link.is_null()) add_problem(problems, name, link.at("problem"));
    add_problem(problems, name, device.at("problem"));
  }
  const std::string trouble = problems.render(colour);
  return table.render(colour) + render_information(devices, colour) +
         render_totals(devices, colour) + (trouble.empty() ? "" : '\n' + trouble);
}

Status keep_only(Json& devices, const std::string& name_or_address) {
  std::vector<query::Device> listed;
  for (const Json& device : devices) {
    listed.push_back(
        {std::ssize(listed), text(device.at("name")), Address::parse(text(device.at("address")))});
  }
  const auto chosen = query::select(listed, name_or_address);
  if (!chosen) return chosen.error();
  devices = Json::array({devices.at(chosen->at(0).id)});
  return {};
}

}  // namespace

Result<Json> fetch_status(const std::filesystem::path& data_dir) {
  const auto answer = daemon::ask_daemon(data_dir);
  if (!answer) return answer.error();
  // A daemon that is just stopping leaves its answer unfinished.
  if (Json live = Json::parse(answer->value_or(""), nullptr, false); live.is_object()) return live;
  const auto reader = store::Reader::open(data_dir);
  if (!reader) return reader.error();
  return Json::parse(daemon::status_json(**reader, nullptr));
}

Status status(const Arguments& arguments, const config::Config& config) {
  auto status = fetch_status(config.data_dir);
  if (!status) return status.error();
  Json& devices = status->at("devices");
  if (arguments.device) {
    if (Status kept = keep_only(devices, *arguments.device); !kept) return kept;
  }
  if (arguments.json) return print(status->dump(2) + '\n');
  const bool colour = use_colour();
  return print(overview(*status).render(colour) + '\n' + render_devices(devices, colour));
}

}  // namespace gaugeway::cli
