#pragma once

#include <fmt/core.h>

#include <map>
#include <string>
#include <vector>

#include "base/manual_scheduler.hpp"
#include "faults/disk/chance.hpp"
#include "timeline/wall_clock.hpp"

namespace gaugeway::faults {

using namespace std::chrono_literals;

/// Samples that are stamped exactly fall on multiples of this, and so do the large steps of the
/// clock. That makes timestamps collide whenever they can.
inline constexpr Millis kGrid = 20s;

/// True time, chance, and a record of what has happened.
class World {
 public:
  World(uint64_t seed, bool traced) : chance(seed), traced_(traced) {}

  /// Since 1970.
  int64_t true_ms() const { return kBeginningMs + time.now().time_since_epoch().count(); }

  void count(const std::string& event, std::string_view detail = "") {
    ++counts[event];
    trace(event, detail);
    absorb(event);
  }

  void trace(std::string_view what, std::string_view detail) const {
    if (traced_) fmt::print("{} {} {}\n", format_time(true_ms()), what, detail);
  }

  /// Two runs have the same digest only if they absorbed the same things at the same times.
  void absorb(std::string_view text) {
    digest = Chance(digest ^ std::hash<std::string_view>{}(text) ^ true_ms()).next();
  }

  template <typename... Args>
  void require(bool holds, fmt::format_string<Args...> violation, Args&&... args) const {
    if (holds) return;
    throw std::runtime_error(fmt::format("at {}: {}", format_time(true_ms()),
                                         fmt::vformat(violation, fmt::make_format_args(args...))));
  }

  ManualScheduler time;
  Chance chance;
  /// Between the storms of faults, samples are rare and the daemon's slow timers fire late, so
  /// that months are cheap.
  bool calm = true;
  std::map<std::string, int64_t> counts;
  uint64_t digest = 0;

 private:
  static constexpr int64_t kBeginningMs = 1'767'225'600'000;

  bool traced_;
};

/// The gateway's clocks and timers.
class Machine final : public Scheduler, public timeline::WallClock {
 public:
  static constexpr Millis kCalmDelay = 20min;

  explicit Machine(World& world) : world_(world) {}

  Instant now() const override { return Instant{Millis{world_.true_ms() - booted_ms_}}; }
  Handle after(Millis delay, std::function<void()> callback) override {
    if (world_.calm && delay >= 4s) delay = std::max(delay, kCalmDelay);
    return world_.time.after(delay, std::move(callback));
  }

  int64_t offset_ms() const override { return booted_ms_ + errors_ms_.back(); }
  bool synchronised() const override { return synchronised_; }
  std::string boot_id() const override { return fmt::format("boot at {}", booted_ms_); }

  void boot(Millis error) {
    booted_ms_ = world_.true_ms();
    synchronised_ = false;
    errors_ms_.push_back(error.count());
  }
  void step(Millis by) { errors_ms_.push_back(errors_ms_.back() + by.count()); }
  void synchronise() {
    synchronised_ = true;
    errors_ms_.push_back(0);
  }

  /// Every error that the wall clock has had, the present one last.
  const std::vector<int64_t>& errors_ms() const { return errors_ms_; }
  /// The daemon can have stamped nothing with an error before this one since it was last in step.
  size_t followed() const { return followed_; }
  void note_followed() { followed_ = errors_ms_.size() - 1; }

 private:
  World& world_;
  int64_t booted_ms_ = world_.true_ms();
  bool synchronised_ = true;
  std::vector<int64_t> errors_ms_{0};
  size_t followed_ = 0;
};

}  // namespace gaugeway::faults
