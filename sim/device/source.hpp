#pragma once

#include <cstdint>
#include <optional>

#include "base/text.hpp"

namespace gaugeway::sim {

/// What the sensors read. An empty reading has failed.
struct Measurement {
  int64_t time_ms = 0;  ///< Simulated time.
  std::optional<double> voltage_v;
  std::optional<double> current_a;  ///< Positive is discharge.
  std::optional<double> temperature_c;
};

class Source {
 public:
  virtual ~Source() = default;

  /// The simulated time at which playback begins. Valid before the first `next`.
  virtual int64_t start_ms() const = 0;
  /// Times strictly increase. Empty at the end.
  virtual std::optional<Measurement> next() = 0;
  /// Why the source ended early, if it did.
  virtual Problem problem() const { return std::nullopt; }
};

}  // namespace gaugeway::sim
