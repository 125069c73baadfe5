#include "options.hpp"

#include <fmt/core.h>

#include "bluez/private_bus.hpp"
#include "device/demo.hpp"

namespace gaugeway::sim {

const char kHelpText[] =
    R"(Virtual battery monitors, for trying and testing Gaugeway with no hardware.

Usage: gaugeway-sim bluez [OPTION]...  behind a stand-in for BlueZ, on a private bus
       gaugeway-sim vhci [OPTION]...   behind a virtual controller, under the real BlueZ
       gaugeway-sim replay FILE ...    the fuel gauge on a log; see replay --help

Options:
  --device KEY=VALUE,...  add a device; repeatable (default: one, with default keys)
  --demo                  add seven devices, and print their history
  --control PATH          take commands on a unix socket, or with - on standard input
  --command TEXT          run a command before "ready"; repeatable
  --bus ADDRESS           bluez: join this bus instead of starting one
  --adapters N            bluez: have N adapters, from hci0 (1)
  --delay-scale X         bluez: multiply the real stack's delays by X (0.05)
  --expiry MS             bluez: forget a device unheard for this long (30000)
  --node PATH             vhci: the kernel's device (/dev/vhci)
  --help, --version

Device keys (write a comma or any other byte in a name or path as %XX):
  address=C0:BA:00:00:00:01  name=iBattery  version=3 (1 to 4)  count=1 (of such devices)
  interval=2000 (ms)  uptime=0 (ms at the start)  samples=N (then finish)
  speed=1 (or max)  lossless (wait for the subscriber; max implies it)
  log=FILE (CSV or CSV.gz of time_s,voltage_v,current_a,temperature_c)
  cell=nmc (cr2032, lipo, lfp)  capacity=MAH  load=MA  soc=100  health=100 (%)
  fade=0.04 (% a cycle)  cycles=0  rest=1800 (s)  ambient=23 (C)  seed=N
  info  totals  history=BYTES  storage=ram (or flash)  visit=S  bank (a 12 V house bank)
  past=N (samples taken before the start)  drops=PERCENT (of packets end the link)
  service=gaugeway (level or level-read: the Battery Service alone)  adapters=0+1
  bond (the characteristics need encryption)
  faults=FAULT[:ARGUMENT][@SAMPLES]+...  (strikes after that many samples)

Faults that last until cleared, or for ARGUMENT samples:
  silent  stall  refuse  ignore  vanish  mtu23-cut  mtu23-none  no-uuid  no-name
  no-current-sensor  zero-readings  absurd-cycles  failed-voltage  failed-temperature
  failed-soc  failed-state  failed-uptime  failed-current  failed-charge
  history-mute  history-malformed  history-lossy  history-endless  history-claims-more
  history-invents  refuse-pairing
Faults that happen once:
  drop  move-handles  reboot  lose-keys  charge-jump [PERCENT]  raw HEX
  malformed [version|short|long|empty]

Commands, each answered by one line, "ok ..." or "error ...".
DEVICE is an address, a number from 1, or all.
  stats  samples DEVICE  uptimes DEVICE  pause DEVICE  resume DEVICE  name DEVICE TEXT
  fault DEVICE FAULT [ARGUMENT]  clear DEVICE [FAULT]  drops DEVICE PERCENT
  adapter remove|add [ADAPTER]  link-limit N|none [ADAPTER]  abort-connects N|all
  bluez: power off|on|block|unblock [ADAPTER]  bluetoothd kill|stop|start
         unanswered METHOD|all [N]  unanswered none  quiet-connects on|off

Output lines: bus ADDRESS; device and history (with --demo); ready; finished ADDRESS.

Example:
  gaugeway-sim bluez --device cell=lipo,speed=60 --control -
  DBUS_SYSTEM_BUS_ADDRESS=<the bus address> gaugeway stream
)";

namespace {

Problem set_stand_in_option(std::string_view name, std::string_view value, Options& options) {
  if (name == "--bus") {
    options.bus = value;
    return check_bus_address(value);
  }
  const double number = parse_number(value).value_or(-1);
  if (name == "--delay-scale") {
    if (number < 0 || number > 100) return "expected a number from 0 to 100";
    options.timing.delay_scale = number;
  } else if (name == "--adapters") {
    options.adapters = parse_count(value).value_or(0);
    if (options.adapters < 1 || options.adapters > kMaxAdapters) return "expected 1 to 8";
  } else if (name == "--expiry") {
    if (number < 100 || number > 1e9) return "expected 100 to 1000000000 milliseconds";
    options.timing.expiry = std::chrono::milliseconds(static_cast<int64_t>(number));
  } else {
    return "no such option";
  }
  return std::nullopt;
}

Problem set_option(std::string_view name, std::string_view value, Options& options) {
  if (name == "--device") return parse_devices(value, options.devices);
  if (name == "--control") {
    options.control = value;
  } else if (name == "--command") {
    options.commands.emplace_back(value);
  } else if (options.mode == Options::Mode::kBluez) {
    return set_stand_in_option(name, value, options);
  } else if (name == "--node") {
    options.node = value;
  } else {
    return "no such option for vhci";
  }
  return std::nullopt;
}

}  // namespace

Problem parse_options(std::span<const char* const> words, Options& options) {
  using enum Options::Mode;
  for (const std::string_view word : words) {
    if (word == "--demo") options.demo = true;
    if (word != "--help" && word != "-h" && word != "--version") continue;
    options.mode = word == "--version" ? kVersion : kHelp;
    return std::nullopt;
  }
  const std::string_view mode = words.empty() ? "" : words[0];
  if (mode != "bluez" && mode != "vhci") return "the first argument must be bluez or vhci";
  options.mode = mode == "bluez" ? kBluez : kVhci;

  if (options.demo) options.devices = demo_specs();
  const auto demo_devices = static_cast<ptrdiff_t>(options.devices.size());
  for (size_t i = 1; i < words.size(); ++i) {
    const std::string_view word = words[i];
    if (word == "--demo") continue;
    auto [name, value] = cut(word, '=');
    if (name == word) {
      if (++i == words.size()) {
        return fmt::format("{}: no such option, or its value is missing", escape(name));
      }
      value = words[i];
    }
    if (const auto problem = set_option(name, value, options)) {
      return fmt::format("{}: {}", escape(name), *problem);
    }
  }
  if (options.devices.empty()) return parse_devices("", options.devices);
  options.devices.erase(options.devices.begin(), options.devices.begin() + demo_devices);
  return std::nullopt;
}

}  // namespace gaugeway::sim
