#include "radio/pace.hpp"

#include <algorithm>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kMaxStretch = 2h;
constexpr int kStretchFactor = 5;
/// Links with a lone packet before a device whose rate was known is taken to have slowed down.
constexpr int kLinksBeforeStretch = 2;
constexpr Millis kMinPoll = 20ms;
constexpr Millis kMaxPoll = 1s;

}  // namespace

void Pace::link_started(Instant now) {
  last_ = now;
  first_.reset();
}

void Pace::packet(Instant now) {
  if (first_) {
    const Millis gap = now - last_;
    // One long gap must not slow the polling at once, nor one short gap end the patience.
    shortest_gap_ = shortest_gap_ ? std::min(gap, *shortest_gap_ * 9 / 8 + 1ms) : gap;
    if (gap >= longest_gap_ || now - longest_gap_at_ > 4 * longest_gap_) {
      longest_gap_ = gap;
      longest_gap_at_ = now;
    }
    if (now - *first_ >= silence_timeout_) silent_links_ = 0;
  } else {
    first_ = now;
  }
  last_ = now;
}

void Pace::link_fell_silent() {
  // A device that has slowed down still sends a packet now and then. One that sends none is stuck,
  // and may need a new link the moment that it recovers.
  if (shortest_gap_ && first_ != last_) return;
  silent_links_ = std::min(silent_links_ + 1, 100);
}

Millis Pace::patience() const {
  // Only waiting can tell a slow device from a dead link.
  Millis stretched = silence_timeout_;
  for (int i = shortest_gap_ ? kLinksBeforeStretch : 0; i < silent_links_; ++i) {
    stretched = std::min(stretched * kStretchFactor, kMaxStretch);
  }
  return std::max({silence_timeout_, stretched, longest_gap_ * 9 / 4});
}

Millis Pace::poll_period(Instant now) const {
  const Millis quiet = now - last_;
  const Millis gap = shortest_gap_ ? std::max(*shortest_gap_, quiet / 8) : quiet;
  return std::clamp(gap / 4, kMinPoll, kMaxPoll);
}

}  // namespace gaugeway::radio
