#include "pipeline/fleet_watch.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/findings.hpp"
#include "base/log.hpp"
#include "pipeline/resume.hpp"

namespace gaugeway::pipeline {
namespace {

using namespace std::chrono_literals;
using analytics::AnomalyType;

constexpr Millis kCheckEvery = 15s;
constexpr Millis kCompareEvery = 1h;
constexpr int64_t kSamplesForAnInterval = 17;

std::optional<Millis> user_limit(const store::Device& device) {
  const auto seconds = device.battery.limits.silent_after_s;
  if (!seconds) return std::nullopt;
  return Millis{std::llround(1000 * *seconds)};
}

std::optional<double> to_seconds(std::optional<Millis> duration) {
  if (!duration) return std::nullopt;
  return std::chrono::duration<double>(*duration).count();
}

bool is_allowed(const store::Device& device, const radio::Settings& radio) {
  return radio.allow.empty() ||
         std::find(radio.allow.begin(), radio.allow.end(), device.address) != radio.allow.end();
}

/// An imported log has no address, and the settings can leave a known device out.
bool is_listened_for(const store::Device& device, const radio::Settings& radio) {
  if (!device.address) return false;
  if (radio.device_name && device.name != *radio.device_name) return false;
  return is_allowed(device, radio);
}

}  // namespace

FleetWatch::FleetWatch(Scheduler& scheduler, store::Store& store, const config::Config& config,
                       Host host)
    : scheduler_(scheduler),
      store_(store),
      config_(config),
      host_(std::move(host)),
      checked_(scheduler.now()),
      compare_due_(scheduler.now()) {
  for (const auto& [id, device] : store_.devices()) {
    stale_.insert(id);
    if (device.address) resume(device);
  }
  schedule();
}

std::optional<Finding> FleetWatch::open_episode(store::DeviceId id, AnomalyType type) {
  const auto unended = store_.findings(id, analysis::kAnomaly, INT64_MAX);
  if (unended) return analysis::find_open(*unended, type);
  log::warning("cannot read the open anomalies: {}", unended.error().message);
  return std::nullopt;
}

void FleetWatch::resume(const store::Device& device) {
  const store::Series& series = store_.series(device.id);
  const auto& last = series.last();
  if (!last) return;
  const bool watched = is_listened_for(device, config_.radio);
  if (auto open = open_episode(device.id, AnomalyType::kDeviceSilent)) {
    if (watched && user_limit(device) != 0ms && open->start.clock_ms == last->sample.at.clock_ms) {
      silent_[device.id] = std::move(*open);
    } else {
      host_.report(device.id, analysis::closed(std::move(*open), last->sample.at));
    }
  }
  if (!watched) return;

  silence_.watch(device.id, user_limit(device), silent_.contains(device.id), scheduler_.now());
  if (device.info) expect_every(device.id, std::chrono::seconds(device.info->visit_every_s));
  store::Selection newest;
  newest.numbers.begin = std::max<int64_t>(series.size() - kSamplesForAnInterval, 0);
  std::optional<int64_t> before_ms;
  const Status status = store_.read(device.id, newest, [&](std::span<const Record> records) {
    for (const Record& record : records) {
      const int64_t clock_ms = record.sample.at.clock_ms;
      if (before_ms) silence_.learn(device.id, Millis{clock_ms - *before_ms});
      before_ms = clock_ms;
    }
  });
  if (!status) log::debug("{} has no known interval: {}", device.name, status.error().message);
}

void FleetWatch::reconfigure() {
  for (const auto& [id, device] : store_.devices()) {
    const bool watched = is_listened_for(device, config_.radio);
    const auto& last = store_.series(id).last();
    if (last && (!watched || user_limit(device) == 0ms)) {
      if (auto open = silent_.extract(id)) {
        open.mapped().start = last->sample.at;
        host_.report(id, analysis::closed(std::move(open.mapped()), last->sample.at));
      }
    }
    if (!watched) {
      silence_.forget(id);
    } else if (silence_.watches(id)) {
      silence_.change_limit(id, user_limit(device), silent_.contains(id));
    } else {
      resume(device);
    }
  }
}

void FleetWatch::heard(store::DeviceId id, const std::optional<analytics::Moment>& before,
                       const analytics::Moment& at, Millis age) {
  if (!silence_.watches(id)) {
    silence_.watch(id, user_limit(store_.devices().at(id)), false, scheduler_.now());
  }
  silence_.heard(id, scheduler_.now());
  if (!before) return;
  silence_.learn(id, Millis{at.clock_ms - before->clock_ms});
  if (auto open = silent_.extract(id)) {
    // The sample that it started with may have been restamped since.
    open.mapped().start = *before;
    const analytics::Moment now{at.wall_ms + age.count(), at.clock_ms + age.count()};
    host_.report(id, analysis::closed(std::move(open.mapped()), now));
  }
}

void FleetWatch::schedule() {
  timer_ = scheduler_.after(kCheckEvery, [this] {
    schedule();
    host_.catch_up();
    check_silence();
    check_outliers();
  });
}

void FleetWatch::check_silence() {
  const Instant now = scheduler_.now();
  // A timer this late means that the gateway was suspended or stalled.
  const bool was_away = now - std::exchange(checked_, now) > 2 * kCheckEvery;
  if (was_away || (can_hear_ && !can_hear_())) silence_.was_deaf_until(now);
  for (const SilenceWatch::Overdue& overdue : silence_.check(now)) {
    const auto& last = store_.series(overdue.id).last();
    if (!last) continue;
    // A link that a reload ends can deliver a last sample.
    if (!is_allowed(store_.devices().at(overdue.id), config_.radio)) {
      silence_.forget(overdue.id);
      continue;
    }
    silent_[overdue.id] =
        analysis::to_finding(analytics::Anomaly{.type = AnomalyType::kDeviceSilent,
                                                .start = last->sample.at,
                                                .value = to_seconds(overdue.usual),
                                                .limit = to_seconds(overdue.limit)});
    host_.report(overdue.id, silent_[overdue.id]);
  }
}

void FleetWatch::check_outliers() {
  if (stale_.empty() || scheduler_.now() < compare_due_ || !host_.store_is_current()) return;
  compare_due_ = scheduler_.now() + kCompareEvery;
  for (const store::DeviceId id : std::exchange(stale_, {})) {
    const store::Device& device = store_.devices().at(id);
    std::vector<Finding> replayed;
    if (const analytics::Analyzer* live = host_.live_analyzer(device)) {
      outliers_.update(id, device.simulated, device.battery.limits, *live);
    } else if (const auto stored = resume_analysis(store_, id, device.battery,
                                                   config_.eol_threshold_pct, replayed)) {
      outliers_.update(id, device.simulated, device.battery.limits, stored->analyzer());
    }
  }
  for (const auto& [id, device] : store_.devices()) {
    auto news = outliers_.review(id, open_episode(id, AnomalyType::kModelOutlier));
    if (news) host_.report(id, std::move(*news));
  }
}

}  // namespace gaugeway::pipeline
