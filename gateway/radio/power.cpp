#include "radio/power.hpp"

#include <fmt/core.h>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

/// bluetoothd switches adapters itself as it starts and stops.
constexpr Millis kPowerDelay = 1s;
constexpr Millis kPowerRetry = 5s;

}  // namespace

Power::Power(Bluez& bluez, const Settings& settings, std::function<void()> changed)
    : bluez_(bluez), settings_(settings), changed_(std::move(changed)) {}

std::vector<std::string> Power::usable(const Directory& directory) {
  std::vector<std::string> on;
  std::vector<std::string> off;
  for (const auto& [path, powered] : directory.adapters()) {
    if (settings_.adapter && adapter_name(path) != *settings_.adapter) continue;
    (powered ? on : off).push_back(path);
  }
  if (!on.empty()) {
    reset();
    return on;
  }
  if (off.empty()) {
    problem_ = settings_.adapter
                   ? fmt::format(
                         "There is no Bluetooth adapter {}. Plug it in, or name one that "
                         "`bluetoothctl list` shows.",
                         *settings_.adapter)
                   : "There is no Bluetooth adapter. Plug one in; `gaugeway doctor` says more.";
    return on;
  }
  problem_ = fmt::format("The Bluetooth adapter {} is powered off{}.", adapter_name(off.front()),
                         power_error_);
  if (!settings_.power_on || !power_error_.empty()) {
    problem_ += " Run `rfkill unblock bluetooth` and `bluetoothctl power on`.";
  }
  if (settings_.power_on) power_on(off);
  return on;
}

void Power::power_on(const std::vector<std::string>& candidates) {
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
  timer_ = bluez_.scheduler().after(*power_at_ - now, changed_);
}

void Power::reset() {
  problem_.clear();
  power_error_.clear();
  power_at_.reset();
  call_.cancel();
  timer_.cancel();
}

}  // namespace gaugeway::radio
