#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/record.hpp"

namespace gaugeway {

/// Committed data on its way to one sink.
struct Batch {
  struct Samples {
    std::string device;
    std::vector<Record> records;
  };
  struct DeviceFinding {
    std::string device;
    Finding finding;
  };

  std::vector<Samples> samples;
  std::vector<DeviceFinding> findings;

  bool empty() const { return samples.empty() && findings.empty(); }
};

/// One sink's cursor into the store. At most one batch is out at a time: `take` is followed by
/// `delivered` or `give_back`. A sink keeps nothing else between attempts.
class Feed {
 public:
  /// What a sink takes. Samples never wait for one that takes only findings.
  enum class Content { kAll, kFindings };

  virtual ~Feed() = default;

  /// Up to `limit` samples and findings that this sink still lacks; empty if there are none for
  /// now. Call it only once the server has answered: the first call starts the wait for the clock.
  virtual Result<Batch> take(size_t limit) = 0;

  /// Every part of the batch is stored by the server or set aside.
  virtual void delivered() = 0;

  /// The batch is to come again. `may_have_arrived` is false only if the server certainly stored
  /// none of it; otherwise its timestamps are fixed for good, so that a resend is identical.
  virtual void give_back(bool may_have_arrived) = 0;

  /// Keeps, for the user, what the server refused for good. `count` is the number of points.
  virtual void set_aside(std::string_view text, std::string_view reason, size_t count) = 0;
};

}  // namespace gaugeway
