#pragma once

#include <cstdint>
#include <vector>

#include "base/scheduler.hpp"

struct sd_event;

namespace gaugeway {

/// The program's one event loop, on sd-event. Throws std::system_error only when the kernel
/// refuses it a descriptor or memory.
class EventLoop final : public Scheduler {
 public:
  EventLoop();
  ~EventLoop() override;
  EventLoop(const EventLoop&) = delete;
  EventLoop& operator=(const EventLoop&) = delete;

  Instant now() const override;
  Handle after(Millis delay, std::function<void()> callback) override;

  /// Calls `callback` with the ready events (POLLIN, POLLOUT, POLLHUP, POLLERR) while `fd` has any
  /// of `events`. A descriptor takes one watch at a time: cancel it before making another, and
  /// before closing the descriptor.
  Handle watch(int fd, uint32_t events, std::function<void(uint32_t)> callback);

  /// Blocks `signal` for this thread and calls `callback` each time it arrives.
  Handle on_signal(int signal, std::function<void()> callback);

  /// Calls `callback` each time the loop is about to wait.
  Handle before_wait(std::function<void()> callback);

  /// Dispatches until `quit`. It can be run again afterwards.
  void run();
  void quit() { quit_ = true; }

 private:
  sd_event* event_ = nullptr;
  std::vector<std::weak_ptr<std::function<void()>>> before_wait_;
  bool quit_ = false;
};

}  // namespace gaugeway
