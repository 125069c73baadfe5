#include "device/player.hpp"

#include <algorithm>

namespace gaugeway::sim {
namespace {

/// Samples taken before other devices and the bus get their turn.
constexpr int kBurst = 64;
/// Keeps a slow speed from overflowing the clock.
constexpr double kLongestWaitMs = 1e12;
/// Keeps an endless reply to about what a radio could carry.
constexpr std::chrono::milliseconds kFloodPause{20};

}  // namespace

Player::Player(Device& device, Clock::time_point start, std::function<void()> on_finished)
    : device_(device),
      origin_(start),
      origin_ms_(device.start_ms() + device.spec().past_samples * device.spec().interval_ms),
      on_finished_(std::move(on_finished)) {
  device_.on_wake([this] {
    if (waiting_ && !timer_.pending()) play_at(Clock::now());
    if (device_.busy() && !work_timer_.pending()) work_timer_.after({}, [this] { work(); });
  });
  device_.set_clock([this] { return now_ms(); });
  while (device_.spec().past_samples != 0) {
    const auto next_ms = device_.next_sample_ms();
    if (!next_ms || *next_ms > origin_ms_) break;
    take_sample(*next_ms);
  }
  play_at(start);
}

void Player::work() {
  device_.work();
  if (!device_.busy()) return;
  work_timer_.after(device_.flooding() ? kFloodPause : Clock::duration{}, [this] { work(); });
}

int64_t Player::now_ms() const {
  const std::chrono::duration<double, std::milli> elapsed = Clock::now() - origin_;
  const int64_t time_ms =
      origin_ms_ + static_cast<int64_t>(elapsed.count() * device_.spec().speed.value_or(0));
  if (!waiting_ && !device_.paused()) return time_ms;
  return std::min(time_ms, device_.next_sample_ms().value_or(time_ms));
}

void Player::take_sample(int64_t time_ms) {
  if (device_.spec().speed != 1) return device_.take_sample();
  // When it fell due, which its uptime shows, however late the process is.
  const auto wall = std::chrono::system_clock::now() - (Clock::now() - due(time_ms));
  device_.take_sample(
      std::chrono::round<std::chrono::milliseconds>(wall.time_since_epoch()).count());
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
    take_sample(*next_ms);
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
