#include "daemon/packet_limit.hpp"

#include <algorithm>
#include <utility>

#include "base/log.hpp"

namespace gaugeway::daemon {
namespace {

constexpr int64_t kOnePacket = 1000;

std::string describe(int64_t per_second) {
  return fmt::format(
      "It sends more than the {} a second that max_packet_rate allows, and the excess packets are "
      "dropped. Check its firmware, or raise that setting.",
      per_second);
}

}  // namespace

std::optional<radio::Delivery> PacketLimit::admit(radio::Delivery delivery, Instant now) {
  if (accounts_.size() >= forget_at_size_) forget_settled(now);
  Account& account = accounts_.try_emplace(delivery.address, Account{.at = now}).first->second;
  account.spent_milli = spent_milli(account, now);
  account.at = now;
  if (account.spent_milli + kOnePacket <= per_second_ * kBurst.count()) {
    account.spent_milli += kOnePacket;
    if (std::exchange(account.owes_first, false)) delivery.first_on_link = true;
    return delivery;
  }
  if (now >= account.reported_until) {
    log::warning("{}: {}", delivery.address.to_string(), describe(per_second_));
    account.dropped = 0;
  }
  account.reported_until = now + kReported;
  account.owes_first = account.owes_first || delivery.first_on_link;
  ++account.dropped;
  ++dropped_;
  return std::nullopt;
}

void PacketLimit::report(radio::RadioStatus& status, Instant now) const {
  for (radio::LinkStatus& link : status.links) {
    const auto found = accounts_.find(link.address);
    if (found == accounts_.end() || now >= found->second.reported_until) continue;
    if (!link.problem.empty()) continue;
    link.problem = fmt::format("{} Dropped: {}.", describe(per_second_), found->second.dropped);
  }
}

int64_t PacketLimit::spent_milli(const Account& account, Instant now) const {
  const int64_t spent = std::min(account.spent_milli, per_second_ * kBurst.count());
  return std::max<int64_t>(spent - per_second_ * std::min(now - account.at, kBurst).count(), 0);
}

/// Addresses that come and go must not pile up.
void PacketLimit::forget_settled(Instant now) {
  std::erase_if(accounts_, [&](const auto& entry) {
    return spent_milli(entry.second, now) == 0 && now >= entry.second.reported_until;
  });
  forget_at_size_ = 2 * accounts_.size() + 64;
}

}  // namespace gaugeway::daemon
