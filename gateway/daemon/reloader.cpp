#include "daemon/reloader.hpp"

#include <utility>

#include "base/log.hpp"

namespace gaugeway::daemon {

std::vector<std::string> hold_back(const config::Config& running, config::Config& next) {
  std::vector<std::string> keys;
  const auto hold = [&keys](const char* key, const auto& kept, auto& asked) {
    if (asked != kept) keys.emplace_back(key);
    asked = kept;
  };
  hold("data_dir", running.data_dir, next.data_dir);
  hold("max_store_size", running.store.max_raw_bytes, next.store.max_raw_bytes);
  hold("adapter", running.radio.adapter, next.radio.adapter);
  hold("device_name", running.radio.device_name, next.radio.device_name);
  hold("max_devices", running.radio.max_devices, next.radio.max_devices);
  hold("max_links", running.radio.max_links, next.radio.max_links);
  hold("bond", running.radio.bond, next.radio.bond);
  hold("silence_timeout", running.radio.silence_timeout, next.radio.silence_timeout);
  hold("power_on", running.radio.power_on, next.radio.power_on);
  return keys;
}

void Reloader::request(ReloadAnswer answer) {
  if (on_closed_) return;
  waiting_.push_back(std::move(answer));
  if (served_.empty()) begin();
}

void Reloader::close(std::function<void()> done) {
  on_closed_ = std::move(done);
  waiting_.clear();
  if (served_.empty()) on_closed_();
}

Result<config::Config> Reloader::read() const {
  // A pipe that has been read would now give the defaults.
  if (std::error_code ignored; running_.file &&
                               std::filesystem::is_other(*running_.file, ignored) &&
                               *running_.file != "/dev/null") {
    return fail("{} is not a file, and cannot be read again", running_.file->string());
  }
  return steps_.read();
}

void Reloader::begin() {
  served_ = std::exchange(waiting_, {});
  steps_.begin();
  auto next = read();
  if (!next) return finish(fail("the old settings stay, because {}", next.error().message));
  next_ = std::move(*next);
  std::string held;
  for (const std::string& key : hold_back(running_, next_)) {
    held += (held.empty() ? "a restart is needed to change " : ", ") + key;
  }
  steps_.retire(next_, [this, held] {
    const Status applied = steps_.apply(next_);
    finish(applied ? Result(held) : applied.error());
  });
}

void Reloader::finish(const Result<std::string>& outcome) {
  next_ = {};
  if (!outcome) {
    log::error("the reload failed: {}", outcome.error().message);
    note_ = "The reload failed: " + outcome.error().message;
  } else if (!outcome->empty()) {
    log::warning("reloaded the settings, but {}", *outcome);
    note_ = "Reloaded, but " + *outcome;
  } else {
    log::info("reloaded the settings");
    note_.clear();
  }
  steps_.end();
  for (const ReloadAnswer& answer : std::exchange(served_, {})) {
    if (answer) answer(outcome);
  }
  if (on_closed_) return on_closed_();
  if (!waiting_.empty()) begin();
}

}  // namespace gaugeway::daemon
