#pragma once

#include <map>

#include "pipeline/pipeline.hpp"
#include "pipeline/progress.hpp"
#include "radio/collector.hpp"
#include "timeline/history_timeline.hpp"

namespace gaugeway::pipeline {

/// Takes information, history, totals and battery levels into the pipeline, which must outlive it.
class Intake final : public radio::Collector {
 public:
  /// A device may give this many samples at once, and then one in each kSampleCost.
  static constexpr int64_t kBurstSamples = 1'000'000;
  static constexpr Millis kSampleCost{20};

  explicit Intake(Pipeline& pipeline, int64_t burst_samples = kBurstSamples);

  void describe(const radio::Sender& sender, const protocol::DeviceInfo& info) override;
  radio::Cursor cursor(const Address& address) override;
  void take(const radio::Sender& sender, const radio::HistoryReply& reply) override;
  void take(const radio::Sender& sender, const protocol::Totals& totals) override;
  void take_level(const radio::Sender& sender, uint8_t percent) override;
  void malformed(const radio::Sender& sender, std::string_view cause) override;
  void expect_every(const Address& address, Millis period) override;

  /// Stores the newest totals, for the next commit.
  void flush();

  bool has_heard() const { return !sources_.empty(); }
  std::map<store::DeviceId, Progress> progress() const;

 private:
  /// Like troubles that come soon after one another are one finding.
  struct Episode {
    std::optional<analytics::Anomaly> anomaly;
    Instant opened;
    int64_t offset_ms = 0;  ///< Of the wall clock, when it was opened.
    bool is_new = false;
    bool changed = false;
  };
  struct Source {
    Pipeline::Follower& follower;
    timeline::HistoryTimeline history;
    Instant paid_until = Instant::min();  ///< By its samples, at kSampleCost each.
    Episode gap;
    Episode lost_ring;
    Episode estimate;
    std::optional<int64_t> waiting;
    std::string problem;
    Instant problem_at;
    int64_t stored_before_boot = -1;  ///< Its number of samples when it last told of a new boot.
    std::optional<protocol::Totals> untimed_totals;
    std::optional<Finding> totals;
    int64_t totals_offset_ms = 0;
    bool totals_stored = true;
    std::optional<Instant> totals_stored_at;
    std::optional<Instant> level_at;
  };
  class Host;

  /// Null if the device cannot be stored.
  Source* source_of(const radio::Sender& sender);
  bool afford(Source& source, size_t samples);
  void report(Source& source, std::string_view cause);
  void extend(Episode& episode, const analytics::Anomaly& anomaly) const;
  void publish(Source& source, Episode& episode);
  void time_totals(Source& source);
  std::optional<Finding> totals_of(const Source& source) const;
  void store_totals(Source& source);
  Instant now() const { return pipeline_.scheduler_.now(); }

  Pipeline& pipeline_;
  store::Store& store_;
  int64_t burst_samples_;
  int64_t epoch_;
  std::map<Address, Source> sources_;
  size_t held_bytes_ = 0;
  Instant totals_due_;
};

}  // namespace gaugeway::pipeline
