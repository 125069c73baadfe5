#pragma once

#include <map>

#include "base/scheduler.hpp"

namespace gaugeway {

/// A simulated clock: time moves only in `advance`.
class ManualScheduler final : public Scheduler {
 public:
  Instant now() const override { return now_; }
  Handle after(Millis delay, std::function<void()> callback) override;

  /// Runs each timer that falls due, in order and at its own time.
  void advance(Millis duration);

 private:
  Instant now_{};
  std::multimap<Instant, std::weak_ptr<std::function<void()>>> timers_;
};

}  // namespace gaugeway
