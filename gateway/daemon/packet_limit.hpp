#pragma once

#include <map>
#include <optional>

#include "radio/radio.hpp"

namespace gaugeway::daemon {

/// Bounds what each streaming device may put in the store, whose size cap all devices share.
class PacketLimit {
 public:
  /// A device may send this long's packets at once, as it does when it plays a log.
  static constexpr Millis kBurst = std::chrono::hours{6};
  /// How long a flood stays in the status after its last excess packet.
  static constexpr Millis kReported = std::chrono::hours{1};

  /// `per_second` may change, and must outlive this.
  explicit PacketLimit(const int64_t& per_second) : per_second_(per_second) {}

  /// Empty if the packet is to be dropped. The next one that passes is then the first on its link
  /// if this one was.
  std::optional<radio::Delivery> admit(radio::Delivery delivery, Instant now);

  /// Gives a problem to each link that floods and has none.
  void report(radio::RadioStatus& status, Instant now) const;

  /// Of all devices, in this run.
  int64_t dropped() const { return dropped_; }
  /// The devices that it keeps an account for.
  size_t size() const { return accounts_.size(); }

 private:
  struct Account {
    int64_t spent_milli = 0;  ///< In thousandths of a packet, as of `at`.
    Instant at;
    int64_t dropped = 0;  ///< In the latest flood.
    Instant reported_until = Instant::min();
    bool owes_first = false;
  };

  int64_t spent_milli(const Account& account, Instant now) const;
  void forget_settled(Instant now);

  const int64_t& per_second_;
  std::map<Address, Account> accounts_;
  size_t forget_at_size_ = 0;
  int64_t dropped_ = 0;
};

}  // namespace gaugeway::daemon
