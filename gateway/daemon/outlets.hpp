#pragma once

#include <map>
#include <memory>
#include <string>

#include "daemon/host.hpp"
#include "pipeline/sink_gate.hpp"

namespace gaugeway::daemon {

/// Each starts one kind of sink, whose settings `host.config` has.
std::unique_ptr<sinks::Sink> start_influx_outlet(const Host& host, Feed& feed);
std::unique_ptr<sinks::Sink> start_mqtt_outlet(const Host& host, Feed& feed);
std::unique_ptr<sinks::Sink> start_webhook_outlet(const Host& host, Feed& feed);

/// The configured sinks, each behind its own gate and cursor.
class Outlets {
 public:
  Outlets(const Host& host, pipeline::Pipeline& pipeline, const timeline::WallClock& clock)
      : host_(host), pipeline_(pipeline), clock_(clock) {}

  /// Starts those that are configured and not running. No sample waits for the others any more.
  Status start();
  void wake();
  /// Stops and removes those whose settings differ in `next`, and then calls `done` from the loop.
  void retire(const config::Config& next, const std::function<void()>& done);
  /// Calls `done` once each has delivered what it can; at once if there are none.
  void stop(const std::function<void()>& done);

  /// By the name of the cursor.
  std::map<std::string, sinks::SinkStatus> status() const;
  /// The samples that the one furthest behind still lacks.
  int64_t backlog() const;
  /// Such as "; 5 samples wait in the store for InfluxDB", or nothing.
  std::string describe_backlog() const;

 private:
  struct Outlet {
    std::string_view title;
    std::unique_ptr<pipeline::SinkGate> gate;
    std::unique_ptr<sinks::Sink> sink;
  };

  const Host& host_;
  pipeline::Pipeline& pipeline_;
  const timeline::WallClock& clock_;
  std::map<std::string, Outlet> outlets_;
  Handle retiring_;
};

}  // namespace gaugeway::daemon
