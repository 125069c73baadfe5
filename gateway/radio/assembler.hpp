#pragma once

#include <vector>

#include "base/result.hpp"
#include "radio/collector.hpp"

namespace gaugeway::radio {

/// Joins the frames of one history reply, which can hold at most 64 KiB.
class Assembler {
 public:
  enum class Step {
    kStray,  ///< Of no reply that is awaited.
    kMore,
    kWhole,
    kMissed,  ///< A frame before this one has been lost.
    kUnending,
    kMisshapen,
  };

  struct Contents {
    protocol::HistoryHead head;
    std::vector<protocol::HistorySample> samples;
  };

  void expect(const protocol::HistoryRequest& request);
  /// After any step but kStray and kMore, frames are stray until the next `expect`.
  Step add(std::span<const uint8_t> frame);
  /// After kWhole. An error is a phrase about the reply, with none of the device's text.
  Result<Contents> take();

 private:
  protocol::HistoryRequest request_;
  std::vector<uint8_t> bytes_;
  unsigned frames_ = 0;
  bool open_ = false;
};

}  // namespace gaugeway::radio
