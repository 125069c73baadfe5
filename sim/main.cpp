#include <fmt/core.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>

#include "bluez/private_bus.hpp"
#include "bluez/stand_in.hpp"
#include "control/channel.hpp"
#include "control/commands.hpp"
#include "device/demo.hpp"
#include "device/player.hpp"
#include "options.hpp"
#include "replay/replay.hpp"
#include "vhci/port.hpp"

namespace gaugeway::sim {
namespace {

constexpr int kFailure = 1;
constexpr int kWrongUsage = 2;

int complain(std::string_view problem, int status = kFailure) {
  fmt::print(stderr, "gaugeway-sim: {}\n", problem);
  return status;
}

void print(std::string_view line) {
  std::fwrite(line.data(), 1, line.size(), stdout);
  std::fputc('\n', stdout);
}

void announce(std::string_view line) {
  print(line);
  std::fflush(stdout);
}

void report_finished(const Device& device) {
  if (const auto problem = device.problem()) complain(*problem);
  announce("finished " + address_text(device.spec().address));
}

int simulate(const Options& options) {
  // Printing the history can block, and until it is done there is nothing to tidy up.
  for (const int number : {SIGTERM, SIGINT}) std::signal(number, [](int) { _exit(0); });
  std::signal(SIGPIPE, SIG_IGN);

  const bool stand_in = options.mode == Options::Mode::kBluez;
  PrivateBus private_bus;
  if (stand_in && !options.bus) {
    if (const auto problem = private_bus.start()) return complain(*problem);
  }
  const std::string bus = options.bus.value_or(private_bus.address());
  if (stand_in) announce("bus " + bus);

  Fleet fleet;
  const auto start = Clock::now();
  if (options.demo) {
    const auto wall = std::chrono::system_clock::now().time_since_epoch();
    add_demo(std::chrono::duration_cast<std::chrono::milliseconds>(wall).count(), fleet, print);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      return complain(system_problem("cannot print the history"));
    }
  }
  for (const DeviceSpec& spec : options.devices) {
    if (const auto problem = add_device(spec, fleet)) return complain(*problem);
  }

  const auto stack = stand_in ? make_stand_in(fleet, bus, options.timing, options.adapters)
                              : make_vhci_port(fleet, options.node);
  if (const auto problem = stack->start()) return complain(*problem);
  for (const std::string& command : options.commands) {
    const std::string answer = run_command(command, fleet, *stack);
    const auto [status, detail] = cut(answer, ' ');
    if (status == "ok") continue;
    return complain(fmt::format("--command {}: {}", escape(command), detail), kWrongUsage);
  }

  defer_stop_signals();
  Channel channel([&](std::string_view line) { return run_command(line, fleet, *stack); });
  if (options.control) {
    if (const auto problem = channel.open(*options.control)) return complain(*problem);
  }
  std::deque<Player> players;
  for (Device& device : fleet) {
    players.emplace_back(device, start, [&device] { report_finished(device); });
  }
  announce("ready");
  return run_loop();
}

int run_replay(std::span<const char* const> words) {
  ReplayOptions options;
  if (const auto problem = parse_replay_options(words, options)) {
    return complain(*problem + "\nTry gaugeway-sim replay --help.", kWrongUsage);
  }
  if (options.help) {
    std::fputs(replay_help().c_str(), stdout);
    return 0;
  }
  const auto problem = replay(options, stdout);
  return problem ? complain(*problem) : 0;
}

}  // namespace
}  // namespace gaugeway::sim

int main(int argc, char** argv) {
  using namespace gaugeway::sim;
  if (argc > 1 && argv[1] == std::string_view("replay")) return run_replay({argv + 2, argv + argc});
  Options options;
  if (const auto problem = parse_options({argv + 1, argv + argc}, options)) {
    return complain(*problem + "\nTry gaugeway-sim --help.", kWrongUsage);
  }
  if (options.mode == Options::Mode::kHelp) {
    std::fputs(kHelpText, stdout);
  } else if (options.mode == Options::Mode::kVersion) {
    print("gaugeway-sim " GAUGEWAY_VERSION);
  } else {
    return simulate(options);
  }
  return 0;
}
