#pragma once

#include <optional>

#include "base/time.hpp"

namespace gaugeway::radio {

/// Learns how often a device sends, and from that when its link is dead and how often to poll.
class Pace {
 public:
  explicit Pace(Millis silence_timeout) : silence_timeout_(silence_timeout) {}

  void link_started(Instant now);
  /// A valid packet that is not a repeat.
  void packet(Instant now);
  void link_fell_silent();

  /// The latest packet on this link, or else the link's start.
  Instant quiet_since() const { return last_; }
  /// How long a link may be quiet.
  Millis patience() const;
  /// Short enough to read every value at least twice.
  Millis poll_period(Instant now) const;

 private:
  Millis silence_timeout_;
  Instant last_{};
  std::optional<Instant> first_;
  std::optional<Millis> shortest_gap_;
  Millis longest_gap_{0};
  Instant longest_gap_at_{};
  int silent_links_ = 0;
};

}  // namespace gaugeway::radio
