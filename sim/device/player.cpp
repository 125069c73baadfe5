#include "device/player.hpp"

#include <algorithm>

namespace gaugeway::sim {
namespace {

/// Samples taken before other devices and the bus get their turn.
constexpr int kBurst = 64;
/// Keeps a slow speed from overflowing the clock.
constexpr double kLongestWaitMs = 1e12;

}  // namespace

Player::Player(Device& device, Clock::time_point start, std::function<void()> on_finished)
    : device_(device),
      origin_(start),
      origin_ms_(device.start_ms()),
      on_finished_(std::move(on_finished)) {
  device_.on_wake([this] {
    if (waiting_ && !timer_.pending()) play_at(Clock::now());
  });
  play_at(start);
}

void Player::play_at(Clock::time_point when) {
  timer_.at(when, [this] { play(); });
}

void Player::play() {
  const auto now = Clock::now();
  for (int taken = 0; taken < kBurst; ++taken) {
    const auto next_ms = device_.next_sample_ms();
    if (!next_ms) return on_finished_();
    if (!waiting_ && due(*next_ms) > now) return play_at(due(*next_ms));
    if (device_.held()) {
      waiting_ = true;
      return;
    }
    if (std::exchange(waiting_, false)) {
      origin_ = now;
      origin_ms_ = *next_ms;
    }
    device_.take_sample();
  }
  play_at(now);
}

Clock::time_point Player::due(int64_t time_ms) const {
  const auto speed = device_.spec().speed;
  if (!speed) return origin_;
  const std::chrono::duration<double, std::milli> wait(
      std::min(kLongestWaitMs, static_cast<double>(time_ms - origin_ms_) / *speed));
  return origin_ + std::chrono::duration_cast<Clock::duration>(wait);
}

}  // namespace gaugeway::sim
