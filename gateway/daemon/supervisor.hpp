#pragma once

#include <functional>
#include <string>

#include "base/scheduler.hpp"

namespace gaugeway::daemon {

/// Tells the service manager, if there is one, what the daemon is doing. It must be made and used
/// on the loop's thread, whose `heartbeat` it takes.
class Supervisor {
 public:
  struct Report {
    bool progressing = false;  ///< False withholds the watchdog's ping.
    std::string line;
  };

  explicit Supervisor(Scheduler& scheduler);
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  ~Supervisor();

  /// A service manager listens.
  static bool present();
  /// The status line that stays once the daemon has gone.
  static void last_words(const std::string& line);

  /// `report` is asked every few seconds from now on.
  void ready(std::function<Report()> report);
  void reloading();
  void reloaded();
  void stopping();

 private:
  void tick(std::string message);
  void extend();

  Scheduler& scheduler_;
  std::function<Report()> report_;
  bool watched_ = false;
  Millis period_;
  Millis extension_;
  Instant ticked_;
  Instant extended_;
  std::string line_;
  Handle timer_;
};

}  // namespace gaugeway::daemon
