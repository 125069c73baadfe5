#pragma once

#include "base/loop.hpp"
#include "device/device.hpp"

namespace gaugeway::sim {

/// Makes a device sample at its speed. Samples that fall due while the process is busy are taken
/// late, never skipped.
class Player : Pinned {
 public:
  /// `start` is the real time of `device.start_ms()`. `on_finished` runs once.
  Player(Device& device, Clock::time_point start, std::function<void()> on_finished);
  ~Player() {
    device_.on_wake(nullptr);
    device_.set_clock(nullptr);
  }

 private:
  void play();
  void work();
  void take_sample(int64_t time_ms);
  int64_t now_ms() const;
  void play_at(Clock::time_point when);
  Clock::time_point due(int64_t time_ms) const;

  Device& device_;
  Clock::time_point origin_;
  int64_t origin_ms_;  ///< The simulated time at `origin_`.
  bool waiting_ = false;
  std::function<void()> on_finished_;
  Timer timer_;
  Timer work_timer_;
};

}  // namespace gaugeway::sim
