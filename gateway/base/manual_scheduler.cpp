#include "base/manual_scheduler.hpp"

#include <algorithm>

namespace gaugeway {

Handle ManualScheduler::after(Millis delay, std::function<void()> callback) {
  auto timer = std::make_shared<std::function<void()>>(std::move(callback));
  timers_.emplace(now_ + std::max(delay, Millis{0}), timer);
  return Handle(std::move(timer));
}

void ManualScheduler::advance(Millis duration) {
  const Instant end = now_ + duration;
  while (!timers_.empty() && timers_.begin()->first <= end) {
    now_ = timers_.begin()->first;
    const auto timer = timers_.begin()->second.lock();
    timers_.erase(timers_.begin());
    if (timer) (*timer)();
  }
  now_ = end;
}

}  // namespace gaugeway
