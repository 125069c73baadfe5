#pragma once

// What the daemon's loop hands to a query.

#include <condition_variable>
#include <mutex>

#include "base/event_loop.hpp"
#include "config/config.hpp"
#include "pipeline/progress.hpp"
#include "radio/radio.hpp"
#include "sinks/sink.hpp"
#include "store/reader.hpp"
#include "web/threads.hpp"

namespace gaugeway::web {

/// Copies only, so any thread may use it.
struct Snapshot {
  config::Config config;
  store::Reader::Memory memory;
  std::string version;
  int64_t now_wall_ms = 0;
  int64_t started_wall_ms = 0;
  bool clock_synchronised = false;
  radio::RadioStatus radio;
  std::map<std::string, sinks::SinkStatus> sinks;  ///< Those that are running.
  std::string store_problem;
  int64_t refused_samples = 0;
  std::map<store::DeviceId, pipeline::Progress> progress;
  std::function<std::string(store::Reader&)> status_json;
};

/// Lets one other thread ask the loop for a Snapshot. Made and destroyed on the loop's thread.
class HandOver {
 public:
  /// `take` leaves out `Snapshot::memory` unless it is asked for. Throws std::system_error.
  HandOver(EventLoop& loop, std::function<Snapshot(bool with_memory)> take);

  /// Empty if the loop has not answered within `patience`, or after `close`.
  std::optional<Snapshot> ask(bool with_memory, Millis patience);

  /// Ends the wait of whoever is asking, so that the loop can wait for that thread.
  void close();

 private:
  void answer();

  std::function<Snapshot(bool)> take_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<bool> wanted_;  ///< `with_memory`, while someone waits.
  std::optional<Snapshot> given_;
  bool closed_ = false;
  Bell bell_;
  Handle watch_;
};

}  // namespace gaugeway::web
