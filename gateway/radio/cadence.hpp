#pragma once

#include "base/time.hpp"

namespace gaugeway::radio {

/// Decides whether to wake for each message on the bus, or to read them all once in kPeriod. A
/// wake-up costs several times what its message does, so a steady stream is read by the clock.
class Cadence {
 public:
  /// About one connection interval, by which the radio delays a packet anyway.
  static constexpr Millis kPeriod{40};

  void received(int messages, Instant now);
  /// A read or a write was sent to a device. What it brings is timed, and must not wait.
  void asked(Instant now);

  bool by_clock(Instant now) const { return steady_ && now >= prompt_until_; }

 private:
  Instant window_start_;
  int messages_ = 0;  ///< Since `window_start_`.
  bool steady_ = false;
  Instant prompt_until_ = Instant::min();
};

}  // namespace gaugeway::radio
