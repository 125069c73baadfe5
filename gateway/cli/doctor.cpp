#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/table.hpp"
#include "base/text.hpp"
#include "cli/output.hpp"
#include "cli/status.hpp"
#include "cli/verbs.hpp"
#include "notify/mqtt.hpp"
#include "notify/webhook.hpp"
#include "radio/diagnose.hpp"
#include "sinks/influx.hpp"
#include "store/reader.hpp"
#include "timeline/wall_clock.hpp"

namespace gaugeway::cli {
namespace {

using Json = nlohmann::ordered_json;
using radio::Check;
using Outcome = Check::Outcome;
using Checks = std::vector<Check>;

Check check_store(const std::filesystem::path& data_dir) {
  const auto reader = store::Reader::open(data_dir);
  if (!reader) return {"store", Outcome::kFailed, reader.error().message};
  if (const Status status = (*reader)->verify(); !status) {
    return {"store", Outcome::kFailed, status.error().message};
  }
  std::error_code ignored;
  const std::filesystem::path& file = (*reader)->file();
  return {
      "store", Outcome::kOk,
      file.string() + (std::filesystem::exists(file, ignored) ? " is intact" : " is not made yet")};
}

Check check_disk(const std::filesystem::path& data_dir, bool daemon_runs) {
  constexpr uintmax_t kEnoughBytes = 100'000'000;
  std::error_code error;
  std::filesystem::path folder = std::filesystem::absolute(data_dir, error);
  while (folder.has_relative_path() && !std::filesystem::exists(folder, error)) {
    folder = folder.parent_path();
  }
  if (!daemon_runs && access(folder.c_str(), W_OK) != 0) {
    return {"disk", Outcome::kWarning, "this user cannot write to " + folder.string(),
            "Run the daemon as the folder's owner, or choose another --data-dir"};
  }
  const uintmax_t free = std::filesystem::space(folder, error).available;
  if (error) return {"disk", Outcome::kWarning, "cannot read the free space: " + error.message()};
  Check check{"disk", Outcome::kOk, fmt::format("{} MB free", free / 1'000'000)};
  if (free < kEnoughBytes) {
    check.outcome = free < kEnoughBytes / 100 ? Outcome::kFailed : Outcome::kWarning;
    check.remedy = "Free some space, or lower --max-store-size";
  }
  return check;
}

Check check_clock() {
  if (timeline::SystemClock().synchronised()) return {"clock", Outcome::kOk, "synchronised"};
  return {"clock", Outcome::kWarning, "not synchronised; it says " + format_time(wall_now_ms()),
          "Switch on a time service: sudo timedatectl set-ntp true"};
}

Check check_influx(const config::Config& config) {
  if (!config.influx) return {"influxdb", Outcome::kOk, "not configured: samples stay local"};
  const auto server = sinks::check_influx(*config.influx);
  if (!server) return {"influxdb", Outcome::kFailed, server.error().message};
  return {"influxdb", Outcome::kOk, *server};
}

Check check_mqtt(const sinks::MqttSettings& settings) {
  const auto broker = notify::check_mqtt(settings);
  if (!broker) return {"mqtt", Outcome::kFailed, broker.error().message};
  return {"mqtt", Outcome::kOk, *broker};
}

Check check_webhook(const sinks::WebhookSettings& settings) {
  if (const Status status = notify::check_webhook(settings); !status) {
    return {"webhook", Outcome::kFailed, status.error().message};
  }
  return {"webhook", Outcome::kOk,
          notify::webhook_target(settings) + ": the settings are sound; nothing was sent"};
}

/// Returns whether it runs.
bool check_daemon(const std::filesystem::path& data_dir, Checks& checks) {
  const auto status = fetch_status(data_dir);
  if (!status) {
    if (status.error().message != checks.back().detail) {
      checks.push_back({"daemon", Outcome::kFailed, status.error().message});
    }
    return false;
  }
  if (!status->at("daemon").at("running").get<bool>()) {
    checks.push_back({"daemon", Outcome::kWarning, "not running", "Start it: gaugeway run"});
    return false;
  }
  checks.push_back({"daemon", Outcome::kOk, "running"});
  const auto pass_on = [&checks](const Json& name, Outcome outcome, const Json& problem) {
    if (problem.is_null()) return;
    checks.push_back({name.get<std::string>(), outcome, problem.get<std::string>()});
  };
  pass_on("daemon's radio", Outcome::kFailed, status->at("daemon").at("radio_problem"));
  pass_on("daemon's store", Outcome::kFailed, status->at("store").at("problem"));
  for (const Json& sink : status->at("sinks")) {
    pass_on("daemon's " + sink.at("name").get<std::string>(), Outcome::kFailed, sink.at("problem"));
  }
  for (const Json& device : status->at("devices")) {
    const Json& link = device.at("link");
    if (!link.is_null()) pass_on(device.at("name"), Outcome::kWarning, link.at("problem"));
  }
  return true;
}

Checks examine(const Result<config::Config>& config) {
  Checks checks = radio::diagnose(config ? config->radio : radio::Settings{});
  checks.push_back(check_clock());
  if (!config) {
    checks.push_back({"configuration", Outcome::kFailed, config.error().message});
    return checks;
  }
  checks.push_back(
      {"configuration", Outcome::kOk, config->file ? config->file->string() : "no file"});
  checks.push_back(check_influx(*config));
  if (const auto& mqtt = config->mqtt) checks.push_back(check_mqtt(*mqtt));
  if (const auto& webhook = config->webhook) checks.push_back(check_webhook(*webhook));
  checks.push_back(check_store(config->data_dir));
  const bool daemon_runs = check_daemon(config->data_dir, checks);
  checks.push_back(check_disk(config->data_dir, daemon_runs));
  return checks;
}

}  // namespace

Status doctor(const Arguments& arguments, const Result<config::Config>& config) {
  constexpr const char* kWords[] = {"ok", "warning", "failed"};
  constexpr Table::Tone kTones[] = {Table::Tone::kGood, Table::Tone::kWarning, Table::Tone::kBad};
  Table table;
  Json listed = Json::array();
  int failures = 0;
  for (const Check& check : examine(config)) {
    const auto outcome = static_cast<size_t>(check.outcome);
    failures += check.outcome == Outcome::kFailed ? 1 : 0;
    table.add({{kWords[outcome], kTones[outcome]}, check.name, check.detail});
    if (!check.remedy.empty()) table.add({"", "", check.remedy});
    listed.push_back({{"name", printable(check.name)},
                      {"status", kWords[outcome]},
                      {"detail", printable(check.detail)},
                      {"remedy", check.remedy.empty() ? Json() : Json(printable(check.remedy))}});
  }
  const Json answer = {{"ok", failures == 0}, {"checks", listed}};
  Status printed = print(arguments.json ? answer.dump(2) + '\n' : table.render(use_colour()));
  if (!printed || failures == 0) return printed;
  return fail("{} {} failed", failures, failures == 1 ? "check" : "checks");
}

}  // namespace gaugeway::cli
