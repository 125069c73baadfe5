#pragma once

#include <functional>

#include "base/feed.hpp"
#include "pipeline/pipeline.hpp"

namespace gaugeway::pipeline {

/// Stands between the store and a sink. A delivered time is final, so on a machine that has just
/// booted it holds the sink back until the clock is synchronised, for `wait` at most. The wait
/// starts when the server first answers: that is when a time server comes within reach too.
class SinkGate final : public Feed {
 public:
  /// `wake` tells the sink to take again.
  SinkGate(Feed& feed, Pipeline& pipeline, Scheduler& scheduler, const timeline::WallClock& clock,
           Millis wait, std::function<void()> wake);

  Result<Batch> take(size_t limit) override;
  void delivered() override {
    accepted_ = true;
    feed_.delivered();
  }
  void give_back(bool may_have_arrived) override { feed_.give_back(may_have_arrived); }
  void set_aside(std::string_view text, std::string_view reason, size_t count) override {
    feed_.set_aside(text, reason, count);
  }

  bool waiting() const { return !open_ && deadline_.has_value(); }

 private:
  bool may_open();

  Feed& feed_;
  Pipeline& pipeline_;
  Scheduler& scheduler_;
  const timeline::WallClock& clock_;
  Millis wait_;
  std::function<void()> wake_;
  bool open_;
  bool accepted_ = false;  ///< The last batch was delivered.
  std::optional<Instant> deadline_;
  Handle poll_;
};

}  // namespace gaugeway::pipeline
