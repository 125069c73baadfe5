#pragma once

#include "radio/directory.hpp"

namespace gaugeway::radio {

/// Runs discovery on one powered adapter.
class Adapter {
 public:
  enum class Scan { kOff, kNowAndThen, kConstant };

  /// `changed` asks for another `scan`, and must not call back.
  Adapter(Bluez& bluez, std::string path, std::function<void()> changed);

  void scan(Scan mode);

  const std::string& path() const { return path_; }
  /// No discovery of ours runs, starts or stops.
  bool quiet() const { return !busy_ && !scanning_since_; }
  std::optional<Instant> scanning_since() const { return scanning_since_; }
  bool cannot_scan() const { return scan_failures_ > 0; }
  const std::string& problem() const { return problem_; }

 private:
  void start_discovery();
  void on_discovery_started(const Reply& reply);
  void stop_discovery(Millis rest);
  void wake_at(Instant when);

  Bluez& bluez_;
  std::function<void()> changed_;
  std::string path_;
  std::string problem_;
  bool busy_ = false;
  std::optional<Instant> scanning_since_;
  Instant rest_until_{};
  size_t scan_failures_ = 0;
  Handle call_;
  Handle timer_;
};

}  // namespace gaugeway::radio
