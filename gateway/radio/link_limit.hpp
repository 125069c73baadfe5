#pragma once

#include <map>
#include <optional>

#include "base/address.hpp"
#include "base/time.hpp"

namespace gaugeway::radio {

/// Learns how many links a controller can hold. BlueZ gives one error for a full controller, a
/// failed set-up and an absent device, so the limit is a guess that is tested again and again.
/// `links` counts the others that were up during the attempt: the fewest for a success, and the
/// most for a failure.
class LinkLimit {
 public:
  void connected(const Address& address, size_t links);
  /// Only for a device that was advertising. Unless `aborted`, the attempt ran out of time.
  void failed(const Address& address, size_t links, bool aborted, Instant now);

  std::optional<size_t> value() const { return limit_; }
  /// From then on, one more link than `value` is worth an attempt.
  Instant probe_at() const { return probe_at_; }
  /// From then on, the limit is sure enough to take a link from a device that has no history.
  Instant firm_at() const { return firm_at_; }
  /// Whether the device has failed even with room to spare, and has not connected since.
  bool unreliable(const Address& address, Instant now) const;

 private:
  std::optional<size_t> limit_;
  Instant probe_at_{};
  Instant firm_at_{};
  bool confirmed_ = false;
  int probes_ = 0;
  size_t suspected_ = 0;
  int aborts_ = 0;                       ///< At `suspected_` links.
  std::map<Address, size_t> witnesses_;  ///< Each with the links at its latest failure.
  std::map<Address, Instant> unreliable_;
};

}  // namespace gaugeway::radio
