// The part of a device that answers requests for its history.

#include "device/device.hpp"

namespace gaugeway::sim {
namespace {

/// Frames sent before other devices and the bus get their turn.
constexpr int kFramesPerTurn = 16;

}  // namespace

uint8_t Device::write(ByteView request) {
  const uint8_t error = firmware_->request(request, subscribed(Role::kHistory), now_ms());
  if (error != kAttOk) {
    ++counts_.bad_requests;
    return error;
  }
  if (!std::exchange(visited_, true)) ++counts_.visits;
  reply_ = Reply::kTrue;
  forged_.clear();
  if (has(Fault::kHistoryMute) || mute()) {
    end_reply();
  } else {
    forge_reply(request);
  }
  ++counts_.requests;
  wake();
  return kAttOk;
}

void Device::forge_reply(ByteView request) {
  const auto take = [this] {
    Frames frames;
    for (Bytes frame; !(frame = firmware_->next_frame(room())).empty();) frames.push_back(frame);
    reply_ = Reply::kForged;
    return BadReply(std::move(frames), room());
  };
  protocol::HistoryRequest asked;
  if (has(Fault::kHistoryMalformed)) {
    forged_ = take().malformed(counts_.requests);
  } else if (has(Fault::kHistoryLossy) && counts_.requests % 2 == 0) {
    forged_ = take().without_frame(random_());
  } else if (has(Fault::kHistoryEndless)) {
    forged_ = take().unfinished();
    reply_ = Reply::kEndless;
  } else if (has(Fault::kHistoryClaimsMore)) {
    forged_ = take().claiming_more();
  } else if (has(Fault::kHistoryInvents) &&
             decode(request.data(), request.size(), asked) == protocol::AttError::kNone) {
    forged_ = take().invented(asked, packet_);
  }
}

Bytes Device::next_frame() {
  if (reply_ == Reply::kTrue) return firmware_->next_frame(room());
  if (forged_.empty()) return {};
  Bytes frame = std::move(forged_.front());
  forged_.pop_front();
  if (forged_.empty() && reply_ == Reply::kEndless && has(Fault::kHistoryEndless)) {
    forged_.push_back(endless_frame(frame, room()));
  }
  return frame;
}

void Device::end_reply() {
  reply_ = Reply::kNone;
  forged_.clear();
  firmware_->end_reply();
}

void Device::work() {
  for (int sent = 0; sent < kFramesPerTurn && reply_ != Reply::kNone; ++sent) {
    const Bytes frame = next_frame();
    if (frame.empty()) {
      end_reply();
    } else if (loses_link()) {
      break;
    } else if (link_->notify(Role::kHistory, frame)) {
      ++counts_.frames;
    }
  }
  if (!link_lost_) return;
  ++counts_.drops;
  drop();
}

}  // namespace gaugeway::sim
