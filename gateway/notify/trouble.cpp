#include "notify/trouble.hpp"

#include <algorithm>
#include <random>
#include <utility>

namespace gaugeway::notify {

using namespace std::chrono_literals;

Millis Trouble::next_delay() {
  const Millis half = std::min<Millis>(250ms * (1 << failures_), 15s);
  failures_ = std::min(failures_ + 1, 10);
  return half + Millis{random_number() % half.count()};
}

bool Trouble::should_log(const std::string& subject, Instant now) {
  if (subject == subject_ && now - logged_ < 10min) return false;
  subject_ = subject;
  logged_ = now;
  announced_ = false;
  return true;
}

bool Trouble::should_log_recovery() {
  return !std::exchange(announced_, true);
}

uint64_t random_number() {
  std::random_device source;
  return uint64_t{source()} << 32U | source();
}

}  // namespace gaugeway::notify
