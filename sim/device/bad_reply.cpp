#include "device/bad_reply.hpp"

#include <algorithm>

namespace gaugeway::sim {
namespace {

using protocol::kFrameHeaderSize;
using protocol::kHeadSize;
using protocol::kLastFrame;

constexpr uint32_t kSamplesPromised = 1'000'000;

Bytes bytes_of(const protocol::HistoryHead& head) {
  uint8_t bytes[kHeadSize];
  encode(head, bytes);
  return {std::begin(bytes), std::end(bytes)};
}

}  // namespace

BadReply::BadReply(Frames frames, size_t room) : frames_(std::move(frames)), room_(room) {
  for (const Bytes& each : frames_) {
    payload_.insert(payload_.end(), each.begin() + kFrameHeaderSize, each.end());
  }
}

protocol::HistoryHead BadReply::head() const {
  protocol::HistoryHead head;
  return decode(payload_.data(), payload_.size(), head) ? head : protocol::HistoryHead{};
}

Frames BadReply::frame(ByteView payload) const {
  Frames frames;
  do {
    const size_t size = std::min(payload.size(), room_ - kFrameHeaderSize);
    Bytes& next = frames.emplace_back(kFrameHeaderSize + size);
    next[0] = frames_.front()[0];
    next[1] = static_cast<uint8_t>(frames.size() - 1);
    std::ranges::copy(payload.first(size), next.begin() + kFrameHeaderSize);
    payload = payload.subspan(size);
  } while (!payload.empty());
  frames.back()[1] |= kLastFrame;
  return frames;
}

Frames BadReply::malformed(uint64_t turn) const {
  Bytes payload = payload_;
  switch (turn % 4) {
    case 0:
      payload.resize(kHeadSize);
      payload.resize(kHeadSize + 8, 0xff);
      return frame(payload);
    case 1:
      payload[0] = 0;
      return frame(payload);
    case 2:
      return frame(ByteView(payload).first(kHeadSize / 2));
    default:
      Frames frames = frames_;
      frames.front().resize(1);
      return frames;
  }
}

Frames BadReply::without_frame(uint64_t choice) const {
  Frames frames = frames_;
  frames.erase(frames.begin() + static_cast<ptrdiff_t>(choice % frames.size()));
  return frames;
}

Frames BadReply::unfinished() const {
  Frames frames = frames_;
  frames.back()[1] %= kLastFrame;
  return frames;
}

Frames BadReply::claiming_more() const {
  protocol::HistoryHead claim = head();
  claim.next += kSamplesPromised;
  Bytes payload = payload_;
  std::ranges::copy(bytes_of(claim), payload.begin());
  return frame(payload);
}

Frames BadReply::invented(const protocol::HistoryRequest& request,
                          const protocol::Packet& packet) const {
  protocol::HistoryHead claim = head();
  protocol::HistorySample sample{.number = request.log_id == claim.log_id ? request.from : 0,
                                 .boot_id = claim.boot_id,
                                 .packet = packet};
  claim.oldest = 0;
  claim.next = sample.number + kSamplesPromised;
  claim.uptime_ms = std::max<uint64_t>(claim.uptime_ms, claim.next);
  Bytes payload = bytes_of(claim);
  const size_t capacity = request.most_frames * (room_ - kFrameHeaderSize);
  for (protocol::EntryCoder coder; payload.size() + protocol::kMaxEntrySize <= capacity;
       ++sample.number) {
    sample.uptime_ms = sample.packet.uptime_ms = sample.number;
    uint8_t entry[protocol::kMaxEntrySize];
    const size_t size = coder.encode(sample, entry);
    payload.insert(payload.end(), entry, entry + size);
  }
  return frame(payload);
}

Bytes endless_frame(ByteView previous, size_t room) {
  Bytes next(room, 0xff);
  next.at(0) = previous[0];
  next.at(1) = static_cast<uint8_t>((previous[1] + 1) % kLastFrame);
  return next;
}

}  // namespace gaugeway::sim
