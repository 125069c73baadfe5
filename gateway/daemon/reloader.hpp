#pragma once

#include <functional>
#include <string>
#include <vector>

#include "config/config.hpp"
#include "daemon/reload_socket.hpp"

namespace gaugeway::daemon {

/// Puts back into `next` the running value of each setting that only a restart can change, and
/// returns the keys of those that differed.
std::vector<std::string> hold_back(const config::Config& running, config::Config& next);

/// Takes the daemon through one reload at a time.
class Reloader {
 public:
  struct Steps {
    std::function<Result<config::Config>()> read;
    std::function<void()> begin;
    /// Stops whatever cannot go on under `next`, and then calls `done`.
    std::function<void(const config::Config& next, std::function<void()> done)> retire;
    /// Makes `next` the running settings.
    std::function<Status(const config::Config& next)> apply;
    std::function<void()> end;
  };

  Reloader(const config::Config& running, Steps steps)
      : running_(running), steps_(std::move(steps)) {}

  /// `answer` may be empty. A request during a reload gets one of its own afterwards.
  void request(ReloadAnswer answer);
  /// Calls `done` once no reload is under way, and begins none after that.
  void close(std::function<void()> done);

  /// How the running settings differ from those last read; empty if they do not.
  const std::string& note() const { return note_; }

 private:
  void begin();
  Result<config::Config> read() const;
  void finish(const Result<std::string>& outcome);

  const config::Config& running_;
  Steps steps_;
  std::vector<ReloadAnswer> waiting_;
  std::vector<ReloadAnswer> served_;  ///< Not empty while a reload is under way.
  config::Config next_;
  std::function<void()> on_closed_;
  std::string note_;
};

}  // namespace gaugeway::daemon
