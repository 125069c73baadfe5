#include "radio/adapter.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kCallTime = 5s;
/// Discovery restarts this often: BlueZ then reports every device anew, and a stuck scan ends.
constexpr Millis kWindow = 10s;
constexpr Millis kRest = 10s;
constexpr Millis kScanRetry = 2s;
/// bluetoothd switches adapters itself as it starts and stops.
constexpr Millis kPowerDelay = 1s;
constexpr Millis kPowerRetry = 5s;
constexpr size_t kFailuresToSwitch = 5;

}  // namespace

Adapter::Adapter(Bluez& bluez, const Settings& settings, std::function<void()> changed)
    : bluez_(bluez), settings_(settings), changed_(std::move(changed)) {}

bool Adapter::choose(const Directory& directory) {
  std::vector<std::string> on;
  std::vector<std::string> off;
  for (const auto& [path, powered] : directory.adapters()) {
    if (settings_.adapter && adapter_name(path) != *settings_.adapter) continue;
    (powered ? on : off).push_back(path);
  }
  auto choice = std::find(on.begin(), on.end(), path_);
  if (choice != on.end() && scan_failures_ >= kFailuresToSwitch) ++choice;
  if (choice == on.end()) choice = on.begin();
  const std::string chosen = on.empty() ? "" : *choice;
  const bool differs = chosen != path_;
  if (differs) {
    reset();
    path_ = chosen;
  }
  if (!on.empty()) return differs;
  if (off.empty()) {
    problem_ = settings_.adapter
                   ? fmt::format(
                         "There is no Bluetooth adapter {}. Plug it in, or name one that "
                         "`bluetoothctl list` shows.",
                         *settings_.adapter)
                   : "There is no Bluetooth adapter. Plug one in; `gaugeway doctor` says more.";
    return differs;
  }
  problem_ = fmt::format("The Bluetooth adapter {} is powered off{}.", adapter_name(off.front()),
                         power_error_);
  if (!settings_.power_on || !power_error_.empty()) {
    problem_ += " Run `rfkill unblock bluetooth` and `bluetoothctl power on`.";
  }
  if (settings_.power_on) power_on(off);
  return differs;
}

void Adapter::power_on(const std::vector<std::string>& candidates) {
  const Instant now = bluez_.scheduler().now();
  if (!power_at_) power_at_ = now + kPowerDelay;
  if (now >= *power_at_) {
    power_at_ = now + kPowerRetry;
    call_ = bluez_.call(Method::kPowerOn, candidates[power_attempts_++ % candidates.size()],
                        kPowerRetry, [this](const Reply& reply) {
                          if (reply.ok()) return;
                          power_error_ = fmt::format(" and will not switch on ({})", reply.cause());
                          changed_();
                        });
  }
  wake_at(*power_at_);
}

void Adapter::reset() {
  path_.clear();
  problem_.clear();
  power_error_.clear();
  busy_ = false;
  scanning_since_.reset();
  power_at_.reset();
  rest_until_ = {};
  scan_failures_ = 0;
  call_.cancel();
  timer_.cancel();
}

void Adapter::scan(Scan mode) {
  if (path_.empty() || busy_) return;
  const Instant now = bluez_.scheduler().now();
  if (scanning_since_) {
    if (now >= *scanning_since_ + kWindow) return stop_discovery(kRest);
    if (mode == Scan::kOff) return stop_discovery(0ms);
    return wake_at(*scanning_since_ + kWindow);
  }
  if (mode == Scan::kOff) return;
  if (now < rest_until_ && (mode == Scan::kNowAndThen || cannot_scan())) {
    return wake_at(rest_until_);
  }
  start_discovery();
}

void Adapter::start_discovery() {
  busy_ = true;
  // Without the filter, discovery is slower but still works.
  call_ = bluez_.call(Method::kSetDiscoveryFilter, path_, kCallTime, [this](const Reply&) {
    call_ = bluez_.call(Method::kStartDiscovery, path_, kCallTime,
                        [this](const Reply& reply) { on_discovery_started(reply); });
  });
}

void Adapter::on_discovery_started(const Reply& reply) {
  busy_ = false;
  if (reply.ok() || reply.says("InProgress")) {
    scanning_since_ = bluez_.scheduler().now();
    scan_failures_ = 0;
    problem_.clear();
  } else {
    rest_until_ = bluez_.scheduler().now() + kScanRetry;
    // A single failure is what an adapter on its way off gives.
    if (++scan_failures_ > 1) {
      problem_ = fmt::format(
          "The Bluetooth adapter {} cannot scan ({}). Run `sudo systemctl restart bluetooth`, and "
          "check that it supports Bluetooth Low Energy.",
          adapter_name(path_), reply.cause());
    }
  }
  changed_();
}

void Adapter::stop_discovery(Millis rest) {
  busy_ = true;
  scanning_since_.reset();
  rest_until_ = bluez_.scheduler().now() + rest;
  call_ = bluez_.call(Method::kStopDiscovery, path_, kCallTime, [this](const Reply&) {
    busy_ = false;
    changed_();
  });
}

void Adapter::wake_at(Instant when) {
  timer_ = bluez_.scheduler().after(when - bluez_.scheduler().now(), changed_);
}

}  // namespace gaugeway::radio
