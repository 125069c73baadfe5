#pragma once

#include <functional>
#include <optional>
#include <string>

#include "base/time.hpp"

namespace gaugeway::sinks {

struct SinkStatus {
  std::string target;   ///< Where it writes, without secrets.
  std::string server;   ///< Such as "InfluxDB 1.6.7"; empty until it has answered.
  std::string problem;  ///< What is wrong and what to do, else empty.
  std::optional<Instant> last_success;
};

/// Moves data from its Feed to somewhere else, at its own pace and without blocking the loop.
class Sink {
 public:
  virtual ~Sink() = default;

  /// The feed may have more. This does not cut a back-off short.
  virtual void wake() = 0;

  /// Delivers what it can in 3 s, gives the rest back, and calls `done` from the loop.
  virtual void stop(std::function<void()> done) = 0;

  virtual SinkStatus status() const = 0;
};

}  // namespace gaugeway::sinks
