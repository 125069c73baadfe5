#pragma once

#include <functional>
#include <map>
#include <set>

#include "analysis/outliers.hpp"
#include "base/scheduler.hpp"
#include "config/config.hpp"
#include "pipeline/silence.hpp"
#include "store/store.hpp"

namespace gaugeway::pipeline {

/// Raises the anomalies that take a clock or the whole fleet: silent devices and outliers. Its
/// memory across restarts is the store's open episodes. Everything it is given must outlive it.
class FleetWatch {
 public:
  struct Host {
    /// Stores an episode that has opened or closed, and commits it soon.
    std::function<void(store::DeviceId, Finding)> report;
    /// Null for a device that has not been heard in this run.
    std::function<const analytics::Analyzer*(const store::Device&)> live_analyzer;
    /// False while what has been reported cannot be committed.
    std::function<bool()> store_is_current;
    /// Has `heard` called for every sample that has come.
    std::function<void()> catch_up;
  };

  FleetWatch(Scheduler& scheduler, store::Store& store, const config::Config& config, Host host);

  /// A sample has come. `before` is the one that it follows in the store, if it does. `age` is
  /// how long it waited in the device's history.
  void heard(store::DeviceId id, const std::optional<analytics::Moment>& before,
             const analytics::Moment& at, Millis age = {});
  /// The device's health has been assessed anew.
  void assessed(store::DeviceId id) { stale_.insert(id); }

  /// No device is blamed for the time in which `can_hear` is false.
  void listen_while(std::function<bool()> can_hear) { can_hear_ = std::move(can_hear); }
  /// For a device that is visited in turn: it is silent only once it has missed three visits.
  void expect_every(store::DeviceId id, Millis period) { silence_.expect_every(id, period); }

  /// The settings have changed in place, and the stored devices with them.
  void reconfigure();

  void stop() { timer_.cancel(); }

 private:
  void resume(const store::Device& device);
  std::optional<Finding> open_episode(store::DeviceId id, analytics::AnomalyType type);
  void schedule();
  void check_silence();
  void check_outliers();

  Scheduler& scheduler_;
  store::Store& store_;
  const config::Config& config_;
  Host host_;
  std::function<bool()> can_hear_;

  SilenceWatch silence_;
  std::map<store::DeviceId, Finding> silent_;
  analysis::Outliers outliers_;
  std::set<store::DeviceId> stale_;  ///< `outliers_` has yet to see their latest fade.
  Instant checked_;
  Instant compare_due_;
  Handle timer_;
};

}  // namespace gaugeway::pipeline
