#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>

#include "analysis/device_analysis.hpp"
#include "base/scheduler.hpp"
#include "pipeline/fleet_watch.hpp"
#include "pipeline/inbox.hpp"
#include "pipeline/roster.hpp"
#include "timeline/device_timeline.hpp"
#include "timeline/wall_clock.hpp"

namespace gaugeway::pipeline {

/// Takes packets through the timeline and the analytics into the store, and decides when the store
/// commits and seals. Everything that it is given must outlive it.
class Pipeline {
 public:
  /// `on_commit` is called after each attempt to commit.
  static Result<std::unique_ptr<Pipeline>> start(Scheduler& scheduler,
                                                 const timeline::WallClock& clock,
                                                 store::Store& store, const config::Config& config,
                                                 std::function<void()> on_commit);

  void receive(const Address& address, std::string_view advertised_name,
               std::span<const uint8_t> packet, bool first_on_link);
  /// Stores what `receive` would, for far less work when packets come often: one may wait for
  /// Inbox::kLongestWait, but never beyond a commit.
  void gather(const Address& address, std::string_view advertised_name,
              std::span<const uint8_t> packet, bool first_on_link);

  /// No device is reported silent for the time in which `can_hear` is false.
  void listen_while(std::function<bool()> can_hear) { fleet_.listen_while(std::move(can_hear)); }
  /// The device is listened to only once in `period`, so it is silent only after missing a few
  /// turns. 0 undoes it. It may be called before the device is first heard.
  void expect_every(const Address& address, Millis period);

  /// The settings have changed in place: applies the names, the batteries and the commit interval.
  void reconfigure();

  /// Restamps what is unsettled if the wall clock has stepped.
  void follow_clock();

  /// Brings the next commit forward to a second from now at the latest.
  void commit_soon();
  void commit();
  /// A commit is long overdue, and has not even been tried.
  bool is_stalled() const;

  /// Saves everything and closes the store. Nothing may be received afterwards.
  Status stop();

  /// Why the last commit failed; empty if it did not.
  const std::string& problem() const { return problem_; }
  /// Samples that the store could not even hold in memory.
  int64_t refused() const { return refused_; }

 private:
  friend class Intake;

  struct Follower {
    store::DeviceId id;
    timeline::DeviceTimeline timeline;
    analysis::DeviceAnalysis analysis;
    bool has_samples = false;         ///< Since its checkpoint.
    bool has_findings = false;        ///< Since its checkpoint.
    bool timeline_is_behind = false;  ///< Samples have been stored without it.
  };

  Pipeline(Scheduler& scheduler, const timeline::WallClock& clock, store::Store& store,
           const config::Config& config);

  void handle(const Arrival& arrival);
  Result<Follower*> follower_of(const Address& address, std::string_view advertised_name);
  Result<Follower> load_follower(store::DeviceId id);
  void resume_timeline(Follower& follower) const;
  Status set_offset(int64_t offset_ms);
  void describe(Follower& follower, const protocol::DeviceInfo& info);
  void apply_battery(Follower& follower);
  /// Stamps the record by its arrival, and keeps it unless it is a repeat.
  void keep_live(Follower& follower, Record& record, Instant arrival, bool first_on_link);
  /// False if the store refuses it. It does not commit.
  bool keep(Follower& follower, Record& record);
  void commit_if_large();
  void keep_findings(Follower& follower);
  void keep_finding(store::DeviceId id, Finding finding);
  FleetWatch::Host fleet_host();
  void checkpoint(bool all);
  void schedule_commit(Millis delay);

  Scheduler& scheduler_;
  const timeline::WallClock& clock_;
  store::Store& store_;
  const config::Config& config_;
  Roster roster_;
  std::function<void()> on_commit_;

  std::string boot_id_;
  int64_t offset_ms_ = 0;           ///< From `Instant` to wall time.
  bool clock_is_unbroken_ = false;  ///< Neither a boot nor a step since the run before this one.
  std::map<Address, Follower> followers_;
  std::vector<Finding> findings_;
  Inbox inbox_{scheduler_, [this](const Arrival& arrival) { handle(arrival); }};

  Instant sealed_at_;
  Instant commit_due_;
  Handle commit_timer_;
  std::string problem_;
  int64_t refused_ = 0;

  std::map<Address, Millis> periods_;
  FleetWatch fleet_;  ///< Last, because it reports from its constructor.
};

}  // namespace gaugeway::pipeline
