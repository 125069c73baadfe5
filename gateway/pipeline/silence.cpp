#include "pipeline/silence.hpp"

#include <algorithm>

namespace gaugeway::pipeline {
namespace {

using namespace std::chrono_literals;

constexpr size_t kIntervalsKept = 16;
constexpr size_t kIntervalsNeeded = 3;
constexpr int kMissedSamples = 6;
constexpr int kMissedVisits = 3;
/// Outlasts a few attempts to reconnect.
constexpr Millis kShortestLimit = 5min;
constexpr Millis kLimitForAStranger = 24h;
constexpr Millis kLongestInterval = 365 * 24h;

}  // namespace

void SilenceWatch::watch(int64_t id, std::optional<Millis> user_limit, bool silent, Instant now) {
  devices_[id] = {user_limit, silent, now};
}

void SilenceWatch::change_limit(int64_t id, std::optional<Millis> user_limit, bool silent) {
  Device& device = devices_.at(id);
  device.user_limit = user_limit;
  device.silent = silent;
}

void SilenceWatch::learn(int64_t id, Millis interval) {
  std::vector<Millis>& intervals = devices_.at(id).intervals;
  if (intervals.size() >= kIntervalsKept) intervals.erase(intervals.begin());
  intervals.push_back(std::clamp(interval, 0ms, kLongestInterval));
}

void SilenceWatch::heard(int64_t id, Instant now) {
  Device& device = devices_.at(id);
  device.heard = now;
  device.silent = false;
}

SilenceWatch::Overdue SilenceWatch::allowance(int64_t id, const Device& device) const {
  Overdue out{.id = id, .limit = kLimitForAStranger};
  if (device.intervals.size() >= kIntervalsNeeded) {
    // The upper quartile: one outage teaches nothing, whereas a slower pace soon does.
    auto sorted = device.intervals;
    std::sort(sorted.begin(), sorted.end());
    const Millis usual = sorted[(sorted.size() - 1) * 3 / 4];
    out = {id, usual, std::max(kShortestLimit, kMissedSamples * usual)};
  }
  out.limit = device.user_limit.value_or(out.limit);
  if (const auto period = periods_.find(id); period != periods_.end() && period->second > 0ms) {
    out.usual = std::max(out.usual.value_or(0ms), period->second);
    out.limit = std::max(out.limit, kMissedVisits * period->second);
  }
  return out;
}

std::vector<SilenceWatch::Overdue> SilenceWatch::check(Instant now) {
  std::vector<Overdue> overdue;
  for (auto& [id, device] : devices_) {
    const Millis silence = now - std::max(device.heard, listening_since_);
    if (device.silent || device.user_limit == 0ms ||
        silence <= device.user_limit.value_or(kShortestLimit)) {
      continue;
    }
    const Overdue each = allowance(id, device);
    device.silent = silence > each.limit;
    if (device.silent) overdue.push_back(each);
  }
  return overdue;
}

}  // namespace gaugeway::pipeline
