#pragma once

// What the faults of history make of a reply.

#include <deque>

#include "base/text.hpp"
#include "gaugeway/protocol/history.hpp"

namespace gaugeway::sim {

using Frames = std::deque<Bytes>;

/// A reply that the firmware made, to be sent in frames of up to `room` bytes.
class BadReply {
 public:
  BadReply(Frames frames, size_t room);

  /// Breaks it in one of four ways, chosen by `turn`. None leaves a false sample that looks valid.
  Frames malformed(uint64_t turn) const;
  Frames without_frame(uint64_t choice) const;
  /// Without the mark of the last frame. `endless_frame` continues it.
  Frames unfinished() const;
  /// The true samples, under a head that promises more.
  Frames claiming_more() const;
  /// As many copies of `packet` as `request` allows, a millisecond apart, and a promise of more.
  Frames invented(const protocol::HistoryRequest& request, const protocol::Packet& packet) const;

 private:
  protocol::HistoryHead head() const;
  Frames frame(ByteView payload) const;

  Frames frames_;
  size_t room_;
  Bytes payload_;
};

/// The frame after `previous` in a reply that has no end.
Bytes endless_frame(ByteView previous, size_t room);

}  // namespace gaugeway::sim
