#include "radio/link_limit.hpp"

#include <algorithm>

namespace gaugeway::radio {
namespace {

using namespace std::chrono_literals;

constexpr Millis kFirstProbe = 20s;
constexpr int kMostDoublings = 4;
constexpr Millis kTimeToFirm = 60s;
constexpr int kAbortsOfOneDevice = 3;
/// An unreliable device is no witness for the first, and costs no other its link for the second.
constexpr Millis kDisbelief = 2min;
constexpr Millis kDistrust = 6h;
constexpr size_t kMostRemembered = 10'000;

}  // namespace

void LinkLimit::connected(const Address& address, size_t links) {
  unreliable_.erase(address);
  const bool witnessed = witnesses_.erase(address) > 0;
  if (links >= suspected_) aborts_ = 0;
  std::erase_if(witnesses_, [&](const auto& entry) { return entry.second <= links; });
  if (limit_ && links >= *limit_) limit_.reset();
  if (limit_ && witnessed) {
    confirmed_ = true;
    firm_at_ = {};
  }
}

void LinkLimit::failed(const Address& address, size_t links, bool aborted, Instant now) {
  if (witnesses_.size() > kMostRemembered) witnesses_.clear();
  if (unreliable_.size() > kMostRemembered) unreliable_.clear();
  const auto doubted = unreliable_.find(address);
  if (doubted != unreliable_.end() && now < doubted->second + kDisbelief) return;
  const auto earlier = witnesses_.find(address);
  if (links == 0 || (earlier != witnesses_.end() && links < earlier->second)) {
    unreliable_[address] = now;
    if (witnesses_.erase(address) > 0 && witnesses_.empty() && !confirmed_) limit_.reset();
    return;
  }
  witnesses_[address] = links;
  if (limit_ && links >= *limit_) {
    if (now < probe_at_) return;
    probes_ = std::min(probes_ + 1, kMostDoublings);
    probe_at_ = now + kFirstProbe * (1 << probes_);
    return;
  }
  aborts_ = (links == suspected_ ? aborts_ : 0) + (aborted ? 1 : 0);
  suspected_ = links;
  const auto agreeing = std::count_if(witnesses_.begin(), witnesses_.end(),
                                      [&](const auto& entry) { return entry.second == links; });
  if (agreeing < 2 && aborts_ < kAbortsOfOneDevice) return;
  limit_ = links;
  confirmed_ = false;
  probes_ = aborts_ = 0;
  probe_at_ = now + kFirstProbe;
  firm_at_ = now + kTimeToFirm;
}

bool LinkLimit::unreliable(const Address& address, Instant now) const {
  const auto entry = unreliable_.find(address);
  return entry != unreliable_.end() && now < entry->second + kDistrust;
}

}  // namespace gaugeway::radio
