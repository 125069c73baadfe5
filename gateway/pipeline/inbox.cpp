#include "pipeline/inbox.hpp"

namespace gaugeway::pipeline {

void Inbox::put(const Arrival& arrival) {
  const auto& [address, name, packet, first_on_link, at] = arrival;
  waiting_.push_back({address, first_on_link, at, bytes_.size(), name.size(), packet.size()});
  bytes_.insert(bytes_.end(), name.begin(), name.end());
  bytes_.insert(bytes_.end(), packet.begin(), packet.end());
  if (first_on_link || at >= next_turn_ || waiting_.size() == kCapacity) return empty_out();
  if (waiting_.size() == 1) timer_ = scheduler_.after(next_turn_ - at, [this] { empty_out(); });
}

void Inbox::empty_out() {
  if (waiting_.empty()) return;
  timer_.cancel();
  next_turn_ = scheduler_.now() + kLongestWait;
  while (handled_ < waiting_.size()) {
    const Waiting next = waiting_[handled_++];
    const uint8_t* name = bytes_.data() + next.name_start;
    handle_({next.address,
             {reinterpret_cast<const char*>(name), next.name_size},
             {name + next.name_size, next.packet_size},
             next.first_on_link,
             next.at});
  }
  waiting_.clear();
  bytes_.clear();
  handled_ = 0;
}

}  // namespace gaugeway::pipeline
