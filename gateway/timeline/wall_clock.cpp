#include "timeline/wall_clock.hpp"

#include <sys/timex.h>

#include <ctime>
#include <fstream>

namespace gaugeway::timeline {
namespace {

int64_t read_us(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return int64_t{now.tv_sec} * 1'000'000 + now.tv_nsec / 1000;
}

}  // namespace

int64_t SystemClock::offset_ms() const {
  // Being descheduled between the two readings would look like a step.
  for (int attempt = 0;; ++attempt) {
    const int64_t before = read_us(CLOCK_BOOTTIME);
    const int64_t wall = read_us(CLOCK_REALTIME);
    if (read_us(CLOCK_BOOTTIME) - before < 1000 || attempt == 10) return (wall - before) / 1000;
  }
}

bool SystemClock::synchronised() const {
  // The kernel's error bound grows to this ceiling when no time service lowers it. Unlike
  // STA_UNSYNC, it is also right when the service is told to leave the hardware clock alone.
  constexpr long kCeilingUs = 16'000'000;
  timex state{};
  return adjtimex(&state) >= 0 && state.maxerror < kCeilingUs;
}

std::string SystemClock::boot_id() const {
  std::string id;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> id;
  return id;
}

}  // namespace gaugeway::timeline
