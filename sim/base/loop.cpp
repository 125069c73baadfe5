#include "base/loop.hpp"

#include <systemd/sd-event.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace gaugeway::sim {
namespace {

/// For calls that fail only when memory or descriptors run out.
void must(int result) {
  if (result >= 0) return;
  std::fprintf(stderr, "gaugeway-sim: the event loop failed: %s\n", std::strerror(-result));
  std::_Exit(1);
}

}  // namespace

sd_event* event_loop() {
  static sd_event* loop = nullptr;
  if (loop == nullptr) must(sd_event_default(&loop));
  return loop;
}

void defer_stop_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int number : {SIGTERM, SIGINT}) sigaddset(&signals, number);
  sigprocmask(SIG_BLOCK, &signals, nullptr);
}

int run_loop() {
  defer_stop_signals();
  for (const int number : {SIGTERM, SIGINT}) {
    must(sd_event_add_signal(event_loop(), nullptr, number, nullptr, nullptr));
  }
  const int status = sd_event_loop(event_loop());
  must(status);
  return status;
}

void stop_loop(int status) {
  sd_event_exit(event_loop(), status);
}

void SourceDeleter::operator()(sd_event_source* source) const {
  sd_event_source_disable_unref(source);
}

void Timer::at(Clock::time_point when, std::function<void()> action) {
  // Destructors may start timers after the loop has ended, when it takes no more sources.
  if (sd_event_get_state(event_loop()) == SD_EVENT_FINISHED) return;
  action_ = std::move(action);
  const auto when_us = std::chrono::ceil<std::chrono::microseconds>(when.time_since_epoch());
  if (source_) {
    must(sd_event_source_set_time(source_.get(), when_us.count()));
    must(sd_event_source_set_enabled(source_.get(), SD_EVENT_ONESHOT));
    return;
  }
  const auto fire = [](sd_event_source*, uint64_t, void* self) {
    std::exchange(static_cast<Timer*>(self)->action_, nullptr)();
    return 0;
  };
  sd_event_source* source = nullptr;
  must(sd_event_add_time(event_loop(), &source, CLOCK_MONOTONIC, when_us.count(), 1, fire, this));
  source_.reset(source);
}

void Timer::cancel() {
  action_ = nullptr;
  source_.reset();
}

Descriptor::~Descriptor() {
  if (fd_ >= 0) close(fd_);
}

bool Watch::start(int fd, std::function<void()> action) {
  action_ = std::move(action);
  const auto fire = [](sd_event_source*, int, uint32_t, void* self) {
    std::function{static_cast<Watch*>(self)->action_}();
    return 0;
  };
  sd_event_source* source = nullptr;
  const int result = sd_event_add_io(event_loop(), &source, fd, EPOLLIN, fire, this);
  source_.reset(source);
  return result >= 0;
}

void Watch::wait_for_output(bool output) {
  must(sd_event_source_set_io_events(source_.get(), output ? EPOLLOUT : EPOLLIN));
}

}  // namespace gaugeway::sim
