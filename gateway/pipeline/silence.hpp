#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "base/time.hpp"

namespace gaugeway::pipeline {

/// Decides when a device has been silent for too long. Only time spent listening counts.
class SilenceWatch {
 public:
  struct Overdue {
    int64_t id = 0;
    std::optional<Millis> usual;  ///< Empty until a few intervals are known.
    Millis limit{0};
  };

  /// `user_limit` replaces the learned one, and 0 means never. A `silent` device is not reported
  /// again until it has been heard.
  void watch(int64_t id, std::optional<Millis> user_limit, bool silent, Instant now);
  bool watches(int64_t id) const { return devices_.contains(id); }
  /// For a watched device, which keeps what has been learned. It is as in `watch`.
  void change_limit(int64_t id, std::optional<Millis> user_limit, bool silent);
  void forget(int64_t id) { devices_.erase(id); }

  /// Takes the time between two successive samples of a watched device.
  void learn(int64_t id, Millis interval);
  void heard(int64_t id, Instant now);

  /// The gateway listens to this device only once in `period`, however fast it sends. 0 undoes it.
  void expect_every(int64_t id, Millis period) { periods_[id] = period; }

  /// Nothing could have been heard before `now`.
  void was_deaf_until(Instant now) { listening_since_ = now; }

  /// The devices that have passed their limit since the last call.
  std::vector<Overdue> check(Instant now);

 private:
  struct Device {
    std::optional<Millis> user_limit;
    bool silent = false;
    Instant heard;
    std::vector<Millis> intervals;  ///< The last few.
  };

  Overdue allowance(int64_t id, const Device& device) const;

  std::map<int64_t, Device> devices_;
  std::map<int64_t, Millis> periods_;
  Instant listening_since_;
};

}  // namespace gaugeway::pipeline
