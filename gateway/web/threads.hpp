#pragma once

#include <sys/eventfd.h>

#include <csignal>
#include <functional>
#include <thread>

#include "base/descriptor.hpp"

namespace gaugeway::web {

/// A descriptor that any thread can make readable.
class Bell {
 public:
  explicit operator bool() const { return static_cast<bool>(fd_); }
  int fd() const { return fd_.get(); }
  void ring() const { eventfd_write(fd(), 1); }
  void clear() const {
    eventfd_t rings = 0;
    eventfd_read(fd(), &rings);
  }

 private:
  Descriptor fd_{eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
};

/// The thread takes no signal, which the loop's signalfd would then miss. Throws std::system_error.
inline std::thread start_thread(const char* name, std::function<void()> body) {
  struct Blocked {
    Blocked() {
      sigset_t all;
      sigfillset(&all);
      pthread_sigmask(SIG_BLOCK, &all, &before);
    }
    ~Blocked() { pthread_sigmask(SIG_SETMASK, &before, nullptr); }
    sigset_t before{};
  } const blocked;
  return std::thread([name, body = std::move(body)] {
    pthread_setname_np(pthread_self(), name);
    body();
  });
}

}  // namespace gaugeway::web
