#include "radio/assembler.hpp"

#include <utility>

namespace gaugeway::radio {
namespace {

constexpr size_t kLongestAttribute = 512;

}  // namespace

void Assembler::expect(const protocol::HistoryRequest& request) {
  request_ = request;
  bytes_.clear();
  frames_ = 0;
  open_ = true;
}

Assembler::Step Assembler::add(std::span<const uint8_t> frame) {
  if (!open_ || (!frame.empty() && frame[0] != request_.token)) return Step::kStray;
  open_ = false;
  if (frame.size() < protocol::kFrameHeaderSize || frame.size() > kLongestAttribute) {
    return Step::kMisshapen;
  }
  if (frame[1] % protocol::kLastFrame != frames_++) return Step::kMissed;
  bytes_.insert(bytes_.end(), frame.begin() + protocol::kFrameHeaderSize, frame.end());
  if (frame[1] >= protocol::kLastFrame) return Step::kWhole;
  if (frames_ >= request_.most_frames) return Step::kUnending;
  open_ = true;
  return Step::kMore;
}

Result<Assembler::Contents> Assembler::take() {
  const std::vector<uint8_t> bytes = std::exchange(bytes_, {});
  Contents contents;
  protocol::HistoryHead& head = contents.head;
  if (!protocol::decode(bytes.data(), bytes.size(), head)) {
    return Error{"a reply's head is cut short or of an unknown format"};
  }
  if (head.log_id == 0 || head.oldest > head.next) return Error{"a reply's head is impossible"};
  uint32_t least = head.log_id == request_.log_id ? request_.from : 0;
  protocol::EntryCoder coder;
  for (size_t at = protocol::kHeadSize; at < bytes.size();) {
    const size_t size = coder.decode(&bytes[at], bytes.size() - at);
    if (size == 0) return Error{"a reply has an entry that cannot be read"};
    const uint32_t number = coder.last().number;
    if (number < least || number >= head.next) return Error{"a reply's samples are out of order"};
    least = number + 1;
    contents.samples.push_back(coder.last());
    at += size;
  }
  return contents;
}

}  // namespace gaugeway::radio
