#pragma once

#include <memory>
#include <string>

#include "base/event_loop.hpp"
#include "base/feed.hpp"
#include "sinks/http.hpp"
#include "sinks/influx_settings.hpp"
#include "sinks/sink.hpp"

namespace gaugeway::sinks {

/// Tells of the present, between batches. Its lines are sent once and never kept: a report that
/// fails holds nothing up, and the next one supersedes it.
class Reporter {
 public:
  virtual ~Reporter() = default;

  /// The batch is about to be sent.
  virtual void saw(const Batch& batch) = 0;

  /// Makes everything due, for a last report.
  virtual void stopping() = 0;

  /// About `max_lines` of the line protocol that is due; usually nothing.
  virtual std::string next(size_t max_lines) = 0;
};

/// Writes `feed` to InfluxDB or VictoriaMetrics. It starts with the server down and never gives up.
std::unique_ptr<Sink> start_influx(EventLoop& loop, const InfluxSettings& settings, Feed& feed,
                                   std::unique_ptr<Reporter> reporter = nullptr);

/// The same on any clock and transport. `seed` decides how much each back-off is shortened.
std::unique_ptr<Sink> start_influx(Scheduler& scheduler, std::unique_ptr<Http> http,
                                   const InfluxSettings& settings, Feed& feed,
                                   std::unique_ptr<Reporter> reporter = nullptr, uint32_t seed = 1);

/// Checks the address, TLS, the credentials and the database, writing nothing. Blocks for at most
/// 10 s, and returns the server's name and version.
Result<std::string> check_influx(const InfluxSettings& settings);

}  // namespace gaugeway::sinks
