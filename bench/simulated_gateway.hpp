#pragma once

#include <filesystem>
#include <map>
#include <stdexcept>

#include "base/manual_scheduler.hpp"
#include "noisy_device.hpp"
#include "pipeline/intake.hpp"

namespace gaugeway::bench {

/// The real pipeline and store on a simulated clock, with noisy devices in place of the radio.
/// Everything throws std::runtime_error.
class SimulatedGateway {
 public:
  struct Options {
    /// The devices are collected through their history, and have totals.
    bool history = false;
    std::map<std::string, Feed::Content> sinks = {{"influxdb", Feed::Content::kAll}};
    /// If not, everything waits for the sinks.
    bool delivers = true;
    /// An hour leaves the same blocks and findings as the default, for far fewer writes.
    Millis commit_interval = store::Settings().commit_interval;
  };

  /// Its wall clock starts this long ago.
  explicit SimulatedGateway(Millis ago) : clock_(wall_now_ms() - ago.count()) {}

  /// Their addresses count up as the simulator's do.
  void add_devices(int count);

  void start(const std::filesystem::path& folder, const Options& options);
  void run(Millis duration);
  void stop();
  /// Leaves the files as a kill would.
  void kill();

 private:
  class Clock final : public timeline::WallClock {
   public:
    explicit Clock(int64_t offset_ms) : offset_ms_(offset_ms) {}
    int64_t offset_ms() const override { return offset_ms_; }
    bool synchronised() const override { return true; }
    std::string boot_id() const override { return "bench"; }

   private:
    int64_t offset_ms_;
  };

  struct Link {
    Address address;
    NoisyDevice device;
    uint32_t next_totals = 0;  ///< Each has its own turn, so that few share a commit.
    uint32_t samples = 0;
    bool is_new = true;
  };

  void stream(Link& link);
  void collect(Link& link);
  void deliver();

  Clock clock_;
  ManualScheduler scheduler_;
  std::vector<Link> links_;
  Options options_;
  config::Config config_;
  std::unique_ptr<store::Store> store_;
  std::vector<Feed*> feeds_;
  std::unique_ptr<pipeline::Pipeline> pipeline_;
  std::unique_ptr<pipeline::Intake> intake_;
};

/// Runs `work` with only errors logged, and returns the exit status.
int run_quietly(const std::function<void()>& work);

}  // namespace gaugeway::bench
