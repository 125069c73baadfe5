#include "base/event_loop.hpp"

#include <systemd/sd-event.h>

#include <algorithm>
#include <csignal>
#include <system_error>

namespace gaugeway {
namespace {

void check(int result, const char* what) {
  if (result < 0) throw std::system_error(-result, std::generic_category(), what);
}

struct Source {
  explicit Source(std::function<void(uint32_t)> function)
      : callback(std::make_shared<std::function<void(uint32_t)>>(std::move(function))) {}
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  ~Source() { sd_event_source_disable_unref(source); }

  /// The copy keeps the callback alive if it cancels its own handle.
  static int dispatch(void* self, uint32_t events) {
    const auto running = static_cast<Source*>(self)->callback;
    (*running)(events);
    return 0;
  }

  std::shared_ptr<std::function<void(uint32_t)>> callback;
  sd_event_source* source = nullptr;
};

std::shared_ptr<Source> make_source(std::function<void()> callback) {
  return std::make_shared<Source>([callback = std::move(callback)](uint32_t) { callback(); });
}

uint64_t boot_time_us() {
  timespec now{};
  clock_gettime(CLOCK_BOOTTIME, &now);
  return static_cast<uint64_t>(now.tv_sec) * 1'000'000 + now.tv_nsec / 1000;
}

}  // namespace

EventLoop::EventLoop() {
  check(sd_event_new(&event_), "cannot create the event loop");
}

EventLoop::~EventLoop() {
  sd_event_unref(event_);
}

Instant EventLoop::now() const {
  return Instant{Millis{boot_time_us() / 1000}};
}

Handle EventLoop::after(Millis delay, std::function<void()> callback) {
  auto timer = make_source(std::move(callback));
  const uint64_t delay_us = std::max<int64_t>(delay.count(), 0) * 1000;
  // The slack lets long timers share a wake-up.
  const uint64_t slack_us = std::clamp<uint64_t>(delay_us / 100, 1, 250'000);
  const auto fire = [](sd_event_source*, uint64_t, void* self) {
    return Source::dispatch(self, 0);
  };
  check(sd_event_add_time(event_, &timer->source, CLOCK_BOOTTIME, boot_time_us() + delay_us,
                          slack_us, fire, timer.get()),
        "cannot set a timer");
  return Handle(std::move(timer));
}

Handle EventLoop::watch(int fd, uint32_t events, std::function<void(uint32_t)> callback) {
  auto io = std::make_shared<Source>(std::move(callback));
  const auto fire = [](sd_event_source*, int, uint32_t ready, void* self) {
    return Source::dispatch(self, ready);
  };
  check(sd_event_add_io(event_, &io->source, fd, events, fire, io.get()),
        "cannot watch a descriptor");
  return Handle(std::move(io));
}

Handle EventLoop::on_signal(int signal, std::function<void()> callback) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  check(-pthread_sigmask(SIG_BLOCK, &set, nullptr), "cannot block a signal");
  auto source = make_source(std::move(callback));
  const auto fire = [](sd_event_source*, const signalfd_siginfo*, void* self) {
    return Source::dispatch(self, 0);
  };
  check(sd_event_add_signal(event_, &source->source, signal, fire, source.get()),
        "cannot watch a signal");
  return Handle(std::move(source));
}

Handle EventLoop::before_wait(std::function<void()> callback) {
  auto hook = std::make_shared<std::function<void()>>(std::move(callback));
  before_wait_.emplace_back(hook);
  return Handle(std::move(hook));
}

void EventLoop::run() {
  while (!quit_) {
    std::erase_if(before_wait_, [](const auto& hook) { return hook.expired(); });
    // By index: a hook may add another.
    for (size_t i = 0; i < before_wait_.size(); ++i) {
      if (const auto hook = before_wait_[i].lock()) (*hook)();
    }
    if (!quit_) check(sd_event_run(event_, UINT64_MAX), "the event loop failed");
  }
  quit_ = false;
}

}  // namespace gaugeway
