#pragma once

#include <functional>
#include <memory>

#include "base/time.hpp"

namespace gaugeway {

/// Owns a registered callback: destroying or replacing the handle cancels it, also from inside
/// that callback. Keep it as a member of what the callback uses, and release it before the
/// scheduler goes.
class [[nodiscard]] Handle {
 public:
  Handle() = default;
  explicit Handle(std::shared_ptr<void> registration) : registration_(std::move(registration)) {}
  Handle(Handle&&) = default;
  Handle& operator=(Handle&&) = default;

  void cancel() { registration_.reset(); }

 private:
  std::shared_ptr<void> registration_;
};

/// Time and timers on one thread. Policies take this, so that tests can run days in moments.
class Scheduler {
 public:
  virtual ~Scheduler() = default;

  virtual Instant now() const = 0;

  /// Calls `callback` once, never before `delay` has passed and never from inside this call.
  virtual Handle after(Millis delay, std::function<void()> callback) = 0;
};

}  // namespace gaugeway
