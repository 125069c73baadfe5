#pragma once

#include "radio/directory.hpp"
#include "radio/settings.hpp"

namespace gaugeway::radio {

/// Chooses an adapter, keeps it powered and runs discovery on it.
class Adapter {
 public:
  enum class Scan { kOff, kNowAndThen, kConstant };

  /// `changed` asks for another `choose` and `scan`, and must not call back. `settings` must stay.
  Adapter(Bluez& bluez, const Settings& settings, std::function<void()> changed);

  /// Returns whether `path` has changed.
  bool choose(const Directory& directory);
  /// Forgets the adapter, along with the bluetoothd that had it.
  void reset();
  void scan(Scan mode);

  /// The powered adapter in use, or empty.
  const std::string& path() const { return path_; }
  /// No discovery of ours runs, starts or stops.
  bool quiet() const { return !busy_ && !scanning_since_; }
  std::optional<Instant> scanning_since() const { return scanning_since_; }
  bool cannot_scan() const { return scan_failures_ > 0; }
  const std::string& problem() const { return problem_; }

 private:
  void power_on(const std::vector<std::string>& candidates);
  void start_discovery();
  void on_discovery_started(const Reply& reply);
  void stop_discovery(Millis rest);
  void wake_at(Instant when);

  Bluez& bluez_;
  const Settings& settings_;
  std::function<void()> changed_;
  std::string path_;
  std::string problem_;
  std::string power_error_;
  bool busy_ = false;
  std::optional<Instant> scanning_since_;
  std::optional<Instant> power_at_;
  Instant rest_until_{};
  size_t power_attempts_ = 0;
  size_t scan_failures_ = 0;
  Handle call_;
  Handle timer_;
};

}  // namespace gaugeway::radio
