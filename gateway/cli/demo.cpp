#include <algorithm>
#include <cstdlib>

#include "base/manual_scheduler.hpp"
#include "base/table.hpp"
#include "cli/output.hpp"
#include "cli/simulator.hpp"
#include "cli/verbs.hpp"
#include "daemon/daemon.hpp"
#include "pipeline/pipeline.hpp"
#include "web/listener.hpp"

namespace gaugeway::cli {
namespace {

namespace fs = std::filesystem;

/// The clock of a gateway that was booted in 1970, for a history whose times are wall times.
class PastClock final : public timeline::WallClock {
 public:
  int64_t offset_ms() const override { return 0; }
  bool synchronised() const override { return true; }
  std::string boot_id() const override { return "demo history"; }
};

Result<fs::path> demo_folder(const Arguments& arguments, const config::Config& config) {
  if (arguments.settings.contains("data-dir")) return config.data_dir;
  const char* state = std::getenv("XDG_STATE_HOME");
  const char* home = std::getenv("HOME");
  if (state != nullptr && *state == '/') return fs::path(state) / "gaugeway-demo";
  if (home != nullptr && *home == '/') return fs::path(home) / ".local/state/gaugeway-demo";
  return Error{"HOME is not set, so the demo has no place for its store. Give --data-dir"};
}

/// On loopback with no token unless the command line says otherwise, and then at any free port if
/// a real gateway has the usual one.
web::Settings demo_page(const Arguments& arguments, const web::Settings& user) {
  web::Settings page = user;
  if (!arguments.has_flag_starting("web-token")) page.token.reset();
  if (arguments.has_flag_starting("web-listen")) {
    page.token = user.token;
    return page;
  }
  if (!web::is_loopback(page.address)) page.address = web::Settings{}.address;
  if (page.enabled && !web::listen_on(page)) page.port = 0;
  return page;
}

/// Of the user's settings it keeps only those that cannot mix simulated data into real data.
config::Config demo_config(const Arguments& arguments, const config::Config& user,
                           fs::path folder) {
  return {.data_dir = std::move(folder),
          .clock_sync_wait = Millis{0},
          .eol_threshold_pct = user.eol_threshold_pct,
          .replace_within = user.replace_within,
          .gateway_name = arguments.has_flag_starting("gateway-name") ? user.gateway_name : "demo",
          .store = user.store,
          .influx = arguments.has_flag_starting("influxdb-") ? user.influx : std::nullopt,
          .mqtt = arguments.has_flag_starting("mqtt-url") ? user.mqtt : std::nullopt,
          .webhook = arguments.has_flag_starting("webhook-url") ? user.webhook : std::nullopt,
          .web = demo_page(arguments, user.web)};
}

Status remove_earlier_demo(const fs::path& folder) {
  const auto reader = store::Reader::open(folder);
  if (!reader) return reader.error();
  const auto& devices = (*reader)->devices();
  if (!std::all_of(devices.begin(), devices.end(),
                   [](const auto& entry) { return entry.second.simulated; })) {
    return fail("{} holds real devices. Give the demo another --data-dir", folder.string());
  }
  return store::Store::remove(folder);
}

Status store_history(const Simulator& simulator, config::Config config) {
  const auto store = store::Store::open(config.data_dir, config.store);
  if (!store) return store.error();
  for (const Simulator::Device& device : simulator.devices) {
    (*store)->put_device({.name = device.name,
                          .address = device.address,
                          .advertised_name = device.name,
                          .simulated = true});
  }
  ManualScheduler scheduler;
  const auto move_to = [&scheduler](int64_t wall_ms) {
    scheduler.advance(Millis{wall_ms} - scheduler.now().time_since_epoch());
  };
  if (!simulator.history.empty()) move_to(simulator.history.front().wall_ms);
  // There is no power cut to fear in the past.
  config.store.commit_interval = std::chrono::days{30};
  const PastClock clock;
  const auto pipeline = pipeline::Pipeline::start(scheduler, clock, **store, config, {});
  if (!pipeline) return pipeline.error();
  for (const Simulator::Packet& packet : simulator.history) {
    move_to(packet.wall_ms);
    (*pipeline)->receive(packet.address, "", packet.bytes, false);
  }
  return (*pipeline)->stop();
}

std::string shell_word(const std::string& word) {
  constexpr std::string_view kPlain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._-";
  if (word.find_first_not_of(kPlain) == std::string::npos) return word;
  std::string quoted = "'";
  for (const char character : word)
    quoted += character == '\'' ? "'\\''" : std::string(1, character);
  return quoted + "'";
}

std::string welcome(const Simulator& simulator, const fs::path& folder,
                    const std::string& page_url) {
  // The launcher passes its own name on, so that these lines can be pasted.
  const std::string program = shell_word(program_invocation_name);
  Table commands;
  const std::pair<const char*, const char*> suggestions[] = {
      {"rul", "which battery to replace, and when"},
      {"health", "how worn each one is"},
      {"anomalies", "one of them is about to overheat"},
      {"cycles", "the measured discharges"},
      {"status", "links and live values"}};
  for (const auto& [verb, purpose] : suggestions) {
    commands.add({"",
                  fmt::format("{} {} --data-dir {}", program, verb, shell_word(folder.string())),
                  std::string("# ") + purpose});
  }
  return fmt::format(
      "\nThis is a demo: its {} devices are simulated, and so is their history.\n"
      "The real daemon is now following them.\n\n{}Try these in another terminal, or "
      "afterwards:\n\n"
      "{}\nCtrl-C stops it.\n\n",
      simulator.devices.size(), page_url.empty() ? "" : fmt::format("See them at {}\n\n", page_url),
      commands.render(false));
}

}  // namespace

Status demo(const Arguments& arguments, const config::Config& user_config) {
  const auto folder = demo_folder(arguments, user_config);
  if (!folder) return folder.error();
  config::Config config = demo_config(arguments, user_config, *folder);
  if (Status status = remove_earlier_demo(*folder); !status) return status;
  const auto started = Simulator::start();
  if (!started) return started.error();
  Simulator& simulator = **started;
  for (const Simulator::Device& device : simulator.devices) {
    config.devices[device.address] = {device.name, device.battery};
  }

  log::set_level(std::max(user_config.log_level, log::Level::kError));
  Status stored = store_history(simulator, config);
  log::set_level(user_config.log_level);
  if (!stored) return stored;
  simulator.history = {};

  setenv("DBUS_SYSTEM_BUS_ADDRESS", simulator.bus_address.c_str(), 1);
  const auto greet = [&](const std::string& page_url) {
    std::ignore = print(welcome(simulator, *folder, page_url));
  };
  return daemon::run(config, {.stop_after = arguments.seconds, .on_ready = greet});
}

}  // namespace gaugeway::cli
