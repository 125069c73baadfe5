#include "radio/verdict.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "radio/directory.hpp"

namespace gaugeway::radio {
namespace {

using enum Check::Outcome;

/// Adds the checks up to the first that fails, and returns whether none did.
bool check_path(const std::optional<Outage>& outage, std::vector<Check>& checks) {
  const auto step = [&](Outage::Cause cause, const char* name, const char* success) {
    const bool failed = outage && outage->cause == cause;
    checks.push_back(failed ? Check{name, kFailed, outage->detail, outage->remedy()}
                            : Check{name, kOk, success});
    return !failed;
  };
  return step(Outage::Cause::kNoBus, "bus", "The D-Bus system bus answers") &&
         step(Outage::Cause::kNoBluetoothd, "bluetoothd", "bluetoothd is running") &&
         step(Outage::Cause::kDenied, "permission", "This user may use BlueZ");
}

/// Returns the adapter that the radio would use, if any.
const Object* check_adapter(const Settings& settings, const std::vector<Object>& objects,
                            std::vector<Check>& checks) {
  const Object* chosen = nullptr;
  std::string others;
  const auto order = [](const Object& each) { return std::pair(each.powered == false, each.path); };
  for (const Object& object : objects) {
    if (object.kind != Kind::kAdapter) continue;
    if (settings.adapter && adapter_name(object.path) != *settings.adapter) {
      others += fmt::format(" {}", adapter_name(object.path));
    } else if (chosen == nullptr || order(object) < order(*chosen)) {
      chosen = &object;
    }
  }
  if (chosen == nullptr) {
    checks.push_back({"adapter", kFailed,
                      "BlueZ has no adapter" + (settings.adapter ? " " + *settings.adapter : ""),
                      others.empty() ? "Plug one in. On a Raspberry Pi, check that config.txt does "
                                       "not have dtoverlay=disable-bt."
                                     : "Set the adapter to one of:" + others});
    return nullptr;
  }
  const auto name = adapter_name(chosen->path);
  checks.push_back(
      {"adapter", kOk, fmt::format("{}, {}", name, chosen->address.value_or("no address"))});
  if (chosen->powered.value_or(true)) {
    checks.push_back({"power", kOk, fmt::format("{} is on", name)});
  } else {
    checks.push_back(
        {"power", settings.power_on ? kWarning : kFailed, fmt::format("{} is off", name),
         settings.power_on ? "`gaugeway run` switches it on, as does `bluetoothctl power on`."
                           : "Run `bluetoothctl power on`."});
  }
  return chosen;
}

Check check_kernel(const Host& host, bool has_adapter) {
  if (host.socket_error.empty()) return {"kernel", kOk, "The kernel supports Bluetooth"};
  if (has_adapter) return {"kernel", kOk, "Not needed here: the bus provides the adapter"};
  return {"kernel", kFailed,
          fmt::format("No Bluetooth socket can be opened ({})", host.socket_error),
          "Run `sudo modprobe bluetooth`, or use a kernel with Bluetooth. A container needs only "
          "the host's system bus."};
}

Check check_rfkill(const Host& host, const Object* adapter) {
  // A powered adapter is not blocked, whatever holds for the others.
  if (adapter == nullptr || adapter->powered == false) {
    for (const Host::Switch& each : host.switches) {
      if (each.hard_blocked) {
        return {"rfkill", kFailed, fmt::format("A hardware switch blocks {}", each.name),
                "Turn on the wireless switch, or enable Bluetooth in the firmware's settings."};
      }
      if (each.soft_blocked) {
        return {"rfkill", kFailed, fmt::format("rfkill blocks {}", each.name),
                "Run `sudo rfkill unblock bluetooth`."};
      }
    }
  }
  return {"rfkill", kOk, "Nothing blocks the adapter"};
}

Check check_errors(const Host::Controller& controller) {
  const auto detail = fmt::format("{} has had {} receive and {} transmit errors", controller.name,
                                  controller.receive_errors, controller.transmit_errors);
  if (controller.receive_errors == 0 && controller.transmit_errors == 0) {
    return {"adapter errors", kOk, detail};
  }
  return {"adapter errors", kWarning, detail,
          "If the counts grow, check the power supply and the adapter's connection, and see "
          "`dmesg`."};
}

}  // namespace

std::vector<Check> judge(const Settings& settings, const Evidence& evidence) {
  std::vector<Check> checks;
  const Object* adapter = check_path(evidence.outage, checks)
                              ? check_adapter(settings, evidence.objects, checks)
                              : nullptr;
  checks.push_back(check_rfkill(evidence.host, adapter));
  checks.push_back(check_kernel(evidence.host, adapter != nullptr));
  for (const Host::Controller& controller : evidence.host.controllers) {
    if (adapter == nullptr || adapter->address == controller.address) {
      checks.push_back(check_errors(controller));
    }
  }
  return checks;
}

}  // namespace gaugeway::radio
