#include "timeline/device_timeline.hpp"

#include <algorithm>

#include "base/fields.hpp"

namespace gaugeway::timeline {
namespace {

using namespace std::chrono_literals;

constexpr Millis kWrap{int64_t{1} << 32};
constexpr Millis kDriftWindow = 30s;
constexpr int kDriftPackets = 3;

/// How far the two clocks may disagree over `gap`: radio delay, and 1,000 ppm of drift.
Millis tolerance(Millis gap) {
  return 2s + gap / 1000;
}

std::optional<Millis> since(std::optional<Instant> then, Instant now) {
  if (!then) return std::nullopt;
  return std::max(now - *then, 0ms);
}

/// A device that restarted during `gap` has been up for no longer than that.
bool reboot_fits(uint32_t uptime_ms, std::optional<Millis> gap) {
  return !gap || Millis{uptime_ms} <= *gap + tolerance(*gap);
}

/// The device time that passed between two uptimes, or empty if the device restarted.
std::optional<Millis> elapsed(uint32_t before, uint32_t now, std::optional<Millis> gap,
                              bool first_on_link) {
  const Millis step{static_cast<uint32_t>(now - before)};
  if (gap) {
    const Millis unwrapped = step + std::max((*gap - step + kWrap / 2) / kWrap, int64_t{0}) * kWrap;
    if (std::chrono::abs(unwrapped - *gap) <= tolerance(*gap)) return unwrapped;
  }
  if (now > before) {
    // A restart drops the link, and only a long gap can hide one behind a larger uptime.
    const bool hidden_reboot = first_on_link && gap && step < *gap && reboot_fits(now, gap);
    return hidden_reboot ? std::nullopt : std::optional(step);
  }
  if (step <= 10min) return step;  // It was about to wrap.
  // What is left is a device that does not keep real time, such as a log played fast.
  if (!reboot_fits(now, gap) && !first_on_link && step < kWrap / 2) return step;
  return std::nullopt;
}

uint64_t fingerprint_of(const Record& record) {
  uint64_t hash = record.uptime_ms.value_or(0);
  for (const SampleField& field : kSampleFields) {
    hash = (hash ^ (hash >> 29U)) * 0x9E3779B97F4A7C15 + field.read(record.sample).value_or(0);
  }
  return hash;
}

}  // namespace

void DeviceTimeline::resume(const Record& last, std::optional<Instant> taken) {
  *this = {};
  clock_ms_ = last.sample.at.clock_ms;
  taken_ = taken;
  if (taken) origin_ = *taken - Millis{clock_ms_};
  if (last.uptime_ms) anchor_ = Anchor{*last.uptime_ms, clock_ms_, taken};
  remember(fingerprint_of(last), taken);
}

std::optional<Placement> DeviceTimeline::place(const Record& record, Instant arrival,
                                               bool first_on_link) {
  const uint64_t fingerprint = fingerprint_of(record);
  origin_is_stale_ = origin_is_stale_ || first_on_link;
  if (is_repeat(record, fingerprint, arrival)) return std::nullopt;

  Placement placed{.taken = arrival};
  if (advance_clock(record, arrival, first_on_link, placed)) {
    const Instant origin = arrival - Millis{placed.clock_ms};
    // The first value on a link can be one interval old. If it seems older, the clocks have parted.
    const bool parted = origin_is_stale_ && origin_ && origin - *origin_ > interval_ + 5s;
    origin_is_stale_ = false;
    if (!origin_ || placed.rebooted || parted) {
      origin_ = origin;
      window_packets_ = 0;
    }
    // Nothing arrives before it is taken, so the promptest packet gives the best origin.
    origin_ = std::min(*origin_, origin);
    follow_drift(origin - *origin_, arrival);
    placed.taken = *origin_ + Millis{placed.clock_ms};
    if (!first_on_link) interval_ = Millis{placed.clock_ms - clock_ms_};
  }
  if (taken_) placed.taken = std::max(placed.taken, *taken_ + 1ms);
  taken_ = placed.taken;
  clock_ms_ = placed.clock_ms;
  remember(fingerprint, arrival);
  return placed;
}

bool DeviceTimeline::is_repeat(const Record& record, uint64_t fingerprint, Instant arrival) const {
  if (seen_ == 0) return false;
  const auto gap = since(newest().arrival, arrival);
  // With no uptime, two samples can be alike. Only an immediate copy is surely the same one.
  if (!record.uptime_ms) return newest().fingerprint == fingerprint && gap && *gap < 250ms;
  if (newest().fingerprint == fingerprint) return true;
  // A device in a reboot loop can measure the same values at the same uptime again.
  const bool may_be_new = reboot_fits(*record.uptime_ms, gap);
  const auto held = static_cast<ptrdiff_t>(std::min<uint64_t>(seen_, recent_.size()));
  return std::any_of(recent_.begin(), recent_.begin() + held, [&](const Seen& seen) {
    const auto age = since(seen.arrival, arrival);
    return seen.fingerprint == fingerprint && (!may_be_new || (age && *age <= 3s));
  });
}

void DeviceTimeline::remember(uint64_t fingerprint, std::optional<Instant> arrival) {
  recent_[seen_++ % recent_.size()] = {fingerprint, arrival};
}

bool DeviceTimeline::advance_clock(const Record& record, Instant arrival, bool first_on_link,
                                   Placement& placed) {
  const Millis gap = seen_ == 0 ? 0ms : since(newest().arrival, arrival).value_or(0ms);
  placed.clock_ms = clock_ms_ + std::max(gap, 1ms).count();
  if (!record.uptime_ms) return false;
  const uint32_t uptime_ms = *record.uptime_ms;
  if (anchor_ && anchor_->uptime_ms == uptime_ms) {
    // New values at the same uptime: a restart, or else a counter that is stuck or coarse.
    placed.rebooted = first_on_link && reboot_fits(uptime_ms, since(anchor_->arrival, arrival));
    if (!placed.rebooted) return false;
  } else if (anchor_) {
    const auto step =
        elapsed(anchor_->uptime_ms, uptime_ms, since(anchor_->arrival, arrival), first_on_link);
    placed.rebooted = !step;
    if (step) placed.clock_ms = std::max(anchor_->clock_ms + step->count(), clock_ms_ + 1);
  }
  if (placed.rebooted) placed.clock_ms = std::max(placed.clock_ms, clock_ms_ + uptime_ms);
  anchor_ = Anchor{uptime_ms, placed.clock_ms, arrival};
  return true;
}

void DeviceTimeline::follow_drift(Millis lateness, Instant arrival) {
  if (window_packets_ > 0) {
    window_lateness_ = std::min(window_lateness_, lateness);
    if (++window_packets_ < kDriftPackets || arrival - window_start_ < kDriftWindow) return;
    // Every packet of the window was at least this late, so the device's clock is the slower one.
    *origin_ += window_lateness_;
    lateness -= window_lateness_;
  }
  window_start_ = arrival;
  window_lateness_ = lateness;
  window_packets_ = 1;
}

}  // namespace gaugeway::timeline
