#include "radio/adapter.hpp"

#include <fmt/core.h>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kCallTime = 5s;
/// Discovery restarts this often: BlueZ then reports every device anew, and a stuck scan ends.
constexpr Millis kWindow = 10s;
constexpr Millis kRest = 10s;
constexpr Millis kScanRetry = 2s;

}  // namespace

Adapter::Adapter(Bluez& bluez, std::string path, std::function<void()> changed)
    : bluez_(bluez), changed_(std::move(changed)), path_(std::move(path)) {}

void Adapter::scan(Scan mode) {
  if (busy_) return;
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
