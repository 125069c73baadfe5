#include "web/snapshot.hpp"

#include <poll.h>

namespace gaugeway::web {

HandOver::HandOver(EventLoop& loop, std::function<Snapshot(bool)> take)
    : take_(std::move(take)),
      watch_(loop.watch(bell_.fd(), POLLIN, [this](uint32_t) { answer(); })) {}

std::optional<Snapshot> HandOver::ask(bool with_memory, Millis patience) {
  std::unique_lock lock(mutex_);
  wanted_ = with_memory;
  bell_.ring();
  changed_.wait_for(lock, patience, [this] { return closed_ || given_; });
  wanted_.reset();
  return std::exchange(given_, std::nullopt);
}

void HandOver::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  changed_.notify_one();
}

void HandOver::answer() {
  bell_.clear();
  const std::lock_guard lock(mutex_);
  if (!wanted_) return;
  given_ = take_(*wanted_);
  changed_.notify_one();
}

}  // namespace gaugeway::web
