#pragma once

// Owners of sources on the thread's default sd-event loop. Each may be destroyed by its own
// callback.

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

struct sd_event;
struct sd_event_source;

namespace gaugeway::sim {

using Clock = std::chrono::steady_clock;

sd_event* event_loop();
/// Runs until `stop_loop`, SIGTERM or SIGINT, and returns the exit status.
int run_loop();
void stop_loop(int status);
/// Keeps SIGTERM and SIGINT pending until the loop runs.
void defer_stop_signals();

struct SourceDeleter {
  void operator()(sd_event_source* source) const;
};

/// Base of the classes whose address is held by a callback.
class Pinned {
 public:
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

/// Fires once. Starting it again replaces what was pending.
class Timer : Pinned {
 public:
  void at(Clock::time_point when, std::function<void()> action);
  void after(Clock::duration delay, std::function<void()> action) {
    at(Clock::now() + delay, std::move(action));
  }
  void cancel();
  bool pending() const { return static_cast<bool>(action_); }

 private:
  std::function<void()> action_;
  std::unique_ptr<sd_event_source, SourceDeleter> source_;
};

class Descriptor {
 public:
  explicit Descriptor(int fd = -1) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  int get() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_;
};

/// Calls back while a descriptor, which must outlive it, is ready or has been hung up on.
class Watch : Pinned {
 public:
  /// Waits for input. False for what cannot be waited on, such as a regular file.
  bool start(int fd, std::function<void()> action);
  void wait_for_output(bool output);
  void stop() { source_.reset(); }

 private:
  std::function<void()> action_;
  std::unique_ptr<sd_event_source, SourceDeleter> source_;
};

}  // namespace gaugeway::sim
