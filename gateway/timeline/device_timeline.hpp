#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "base/record.hpp"
#include "base/time.hpp"

namespace gaugeway::timeline {

struct Placement {
  /// When the sample was taken. It rises with every sample, and is after the arrival only when
  /// samples come faster than one a millisecond.
  Instant taken;
  int64_t clock_ms = 0;  ///< See `analytics::Moment`.
  bool rebooted = false;
};

/// Turns one device's 32-bit uptime into the gateway's monotonic time, across reboots, wrap-around
/// and drift, and recognises a sample that comes twice. docs/timeline.md gives the rules.
class DeviceTimeline {
 public:
  /// Continues after `last`, the device's newest stored sample. `taken` is empty if the gateway
  /// cannot tell how long ago that was.
  void resume(const Record& last, std::optional<Instant> taken);

  /// Empty if the sample has been placed before. `arrival` never goes back.
  std::optional<Placement> place(const Record& record, Instant arrival, bool first_on_link);

 private:
  struct Seen {
    uint64_t fingerprint = 0;
    std::optional<Instant> arrival;
  };
  /// The newest sample that had a usable uptime.
  struct Anchor {
    uint32_t uptime_ms = 0;
    int64_t clock_ms = 0;
    std::optional<Instant> arrival;
  };

  bool is_repeat(const Record& record, uint64_t fingerprint, Instant arrival) const;
  void remember(uint64_t fingerprint, std::optional<Instant> arrival);
  const Seen& newest() const { return recent_[(seen_ - 1) % recent_.size()]; }
  /// Fills in `clock_ms` and `rebooted`. False if the uptime says nothing about when it was taken.
  bool advance_clock(const Record& record, Instant arrival, bool first_on_link, Placement& placed);
  void follow_drift(Millis lateness, Instant arrival);

  std::array<Seen, 16> recent_{};
  uint64_t seen_ = 0;
  std::optional<Anchor> anchor_;
  int64_t clock_ms_ = -1;
  std::optional<Instant> taken_;
  std::optional<Instant> origin_;  ///< When `clock_ms` was 0, by the promptest recent packet.
  bool origin_is_stale_ = true;    ///< No packet of this link has been compared with it.
  Millis interval_{0};

  Instant window_start_{};
  Millis window_lateness_{0};
  int window_packets_ = 0;
};

}  // namespace gaugeway::timeline
