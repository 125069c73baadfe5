#pragma once

#include <string>

#include "base/time.hpp"

namespace gaugeway::notify {

/// A run of failures: how long to wait before the next attempt, and when to log.
class Trouble {
 public:
  /// Counts a failure. The delay doubles from 0.5 s to 30 s, less up to half at random.
  Millis next_delay();
  int failures() const { return failures_; }
  void forget() { failures_ = 0; }

  /// True for a new `subject`, and for the same one every ten minutes.
  bool should_log(const std::string& subject, Instant now);
  /// True once after `should_log` was, and at first.
  bool should_log_recovery();

 private:
  int failures_ = 0;
  std::string subject_;
  Instant logged_;
  bool announced_ = false;
};

/// From the system's source.
uint64_t random_number();

}  // namespace gaugeway::notify
