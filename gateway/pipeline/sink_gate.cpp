#include "pipeline/sink_gate.hpp"

#include "base/log.hpp"

namespace gaugeway::pipeline {

using namespace std::chrono_literals;

SinkGate::SinkGate(Feed& feed, Pipeline& pipeline, Scheduler& scheduler,
                   const timeline::WallClock& clock, Millis wait, std::function<void()> wake)
    : feed_(feed),
      pipeline_(pipeline),
      scheduler_(scheduler),
      clock_(clock),
      wait_(wait),
      wake_(std::move(wake)),
      // A machine that has long been up without a time service is not about to get one.
      open_(wait <= 0ms || scheduler.now().time_since_epoch() > 10min) {}

bool SinkGate::may_open() {
  if (clock_.synchronised()) return true;
  if (!deadline_) {
    deadline_ = scheduler_.now() + wait_;
    log::info("the clock is not synchronised; delivery waits for it for up to {}",
              format_duration(wait_));
  }
  if (scheduler_.now() < *deadline_) return false;
  log::warning("the clock is still not synchronised; delivering with the times that it gives");
  return true;
}

Result<Batch> SinkGate::take(size_t limit) {
  open_ = open_ || may_open();
  if (!open_) {
    poll_ = scheduler_.after(std::min<Millis>(1s, deadline_.value() - scheduler_.now()), wake_);
    return Batch{};
  }
  pipeline_.follow_clock();
  Result<Batch> batch = feed_.take(limit);
  if (!batch) return batch;
  size_t size = batch->findings.size();
  for (const Batch::Samples& samples : batch->samples) size += samples.records.size();
  // A backlog is draining: keep the cursor and the live samples close behind.
  if (size >= limit && accepted_) pipeline_.commit_soon();
  accepted_ = false;
  return batch;
}

}  // namespace gaugeway::pipeline
