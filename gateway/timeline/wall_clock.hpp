#pragma once

#include <cstdint>
#include <string>

namespace gaugeway::timeline {

/// What the machine knows of the time of day.
class WallClock {
 public:
  virtual ~WallClock() = default;

  /// The wall time, in milliseconds since 1970, at which `Instant` was 0. It changes only when the
  /// clock steps: slewing moves both clocks alike.
  virtual int64_t offset_ms() const = 0;

  /// A time service has set the clock.
  virtual bool synchronised() const = 0;

  /// Differs for each boot of the machine. Empty if the machine does not say.
  virtual std::string boot_id() const = 0;
};

class SystemClock final : public WallClock {
 public:
  int64_t offset_ms() const override;
  bool synchronised() const override;
  std::string boot_id() const override;
};

}  // namespace gaugeway::timeline
