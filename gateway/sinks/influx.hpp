#pragma once

#include <memory>
#include <string>

#include "base/event_loop.hpp"
#include "base/feed.hpp"
#include "sinks/http.hpp"
#include "sinks/influx_settings.hpp"
#include "sinks/sink.hpp"

namespace gaugeway::sinks {

/// Writes `feed` to InfluxDB or VictoriaMetrics. It starts with the server down and never gives up.
std::unique_ptr<Sink> start_influx(EventLoop& loop, const InfluxSettings& settings, Feed& feed);

/// The same on any clock and transport.
std::unique_ptr<Sink> start_influx(Scheduler& scheduler, std::unique_ptr<Http> http,
                                   const InfluxSettings& settings, Feed& feed);

/// Checks the address, TLS, the credentials and the database, writing nothing. Blocks for at most
/// 10 s, and returns the server's name and version.
Result<std::string> check_influx(const InfluxSettings& settings);

}  // namespace gaugeway::sinks
