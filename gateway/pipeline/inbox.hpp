#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "base/scheduler.hpp"

namespace gaugeway::pipeline {

/// A packet, with the moment at which it came.
struct Arrival {
  Address address;
  std::string_view advertised_name;
  std::span<const uint8_t> packet;
  bool first_on_link = false;
  Instant at;
};

/// Lets packets that come close together be handled together, in order. Between two packets the
/// processor's caches go cold, and filling them costs many times the work itself.
class Inbox {
 public:
  static constexpr Millis kLongestWait{500};
  static constexpr size_t kCapacity = 256;

  /// `handle` may call `empty_out`, but not `put`.
  Inbox(Scheduler& scheduler, std::function<void(const Arrival&)> handle)
      : scheduler_(scheduler), handle_(std::move(handle)) {}

  /// Handles it at once if it is the first on its link, or if the last turn is kLongestWait ago.
  void put(const Arrival& arrival);
  /// Handles all that waits.
  void empty_out();

 private:
  struct Waiting {
    Address address;
    bool first_on_link = false;
    Instant at;
    size_t name_start = 0;  ///< In `bytes_`, where the packet follows the name.
    size_t name_size = 0;
    size_t packet_size = 0;
  };

  Scheduler& scheduler_;
  std::function<void(const Arrival&)> handle_;
  std::vector<Waiting> waiting_;
  size_t handled_ = 0;  ///< Of `waiting_`.
  std::vector<uint8_t> bytes_;
  Instant next_turn_ = Instant::min();
  Handle timer_;
};

}  // namespace gaugeway::pipeline
