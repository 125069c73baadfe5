#include "web/fleet.hpp"

#include <algorithm>

namespace gaugeway::web {
namespace {

using namespace std::chrono_literals;

constexpr Millis kAlwaysFresh = 5min;
constexpr int kMissedUntilStale = 3;
constexpr int64_t kIntervalsSeen = 5;

/// The longest that the device normally leaves the gateway without news.
Result<Millis> usual_wait(store::Reader& reader, const store::Device& device) {
  const int64_t size = reader.series(device.id).size();
  std::vector<int64_t> intervals;
  std::optional<int64_t> before;
  const store::Selection newest{{std::max<int64_t>(size - kIntervalsSeen - 1, 0), size}};
  const Status status = reader.read(device.id, newest, [&](std::span<const Record> records) {
    for (const Record& record : records) {
      if (before) intervals.push_back(record.sample.at.clock_ms - *before);
      before = record.sample.at.clock_ms;
    }
  });
  if (!status) return status.error();
  std::sort(intervals.begin(), intervals.end());
  const Millis seen{intervals.empty() ? 0 : intervals[(intervals.size() - 1) / 2]};
  if (!device.info) return seen;
  return std::max<Millis>(
      {seen, Millis{device.info->interval_ms}, std::chrono::seconds{device.info->visit_every_s}});
}

Status judge_age(Member& member, store::Reader& reader, const store::Device& device,
                 int64_t now_wall_ms) {
  if (!member.last || member.silent) return {};
  const Millis age = std::chrono::abs(Millis{now_wall_ms - member.last->sample.at.wall_ms});
  member.stale = age > kAlwaysFresh;
  // No more is expected from an imported log.
  if (!member.stale || !device.address) return {};
  const auto wait = usual_wait(reader, device);
  if (!wait) return wait.error();
  member.stale = age / kMissedUntilStale > *wait;
  return {};
}

void judge_life(Member& member, const query::Request& request) {
  const query::Assessed& each = member.assessed;
  const auto end = each.end_wall_ms();
  member.replace_soon =
      each.worn_out() || (end && *end < request.now_wall_ms + request.replace_within.count());
  if (each.worn_out()) {
    member.replace = "now";
  } else if (member.replace_soon) {
    member.replace = each.overdue(request.now_wall_ms) ? "overdue" : "soon";
  } else if (each.has_forecast()) {
    member.replace = "later";
  } else {
    member.replace = each.life.status == analytics::LifeStatus::kNoFade ? "no_fade" : "unknown";
  }
}

Status add_alarms(Member& member, store::Reader& reader) {
  auto open = reader.findings(member.assessed.device.id, analysis::kAnomaly, INT64_MAX);
  if (!open) return open.error();
  member.alarms = std::move(*open);
  // The analytics have the worst value so far, which the store has only as of the last escalation.
  for (const analytics::Anomaly& anomaly : member.assessed.open_anomalies) {
    Finding latest = analysis::to_finding(anomaly);
    std::erase_if(member.alarms, [&latest](const Finding& stored) {
      return stored.type == latest.type && stored.start.clock_ms == latest.start.clock_ms;
    });
    member.alarms.push_back(std::move(latest));
  }
  std::stable_partition(member.alarms.begin(), member.alarms.end(), [](const Finding& alarm) {
    return analysis::field<std::string>(alarm, "severity") == "critical";
  });
  member.silent = std::ranges::any_of(member.alarms, [](const Finding& alarm) {
    return alarm.type == name(analytics::AnomalyType::kDeviceSilent);
  });
  return {};
}

Status complete(Member& member, store::Reader& reader, const Snapshot& snapshot) {
  const store::Device& device = reader.devices().at(member.assessed.device.id);
  const store::Series& series = reader.series(device.id);
  member.first_wall_ms = series.min_wall_ms();
  member.last = series.last();
  member.samples = series.size();
  member.malformed = device.malformed;
  member.missed = device.missed;
  for (const radio::LinkStatus& link : snapshot.radio.links) {
    if (link.address == device.address) member.link = link;
  }
  if (const auto found = snapshot.progress.find(device.id); found != snapshot.progress.end()) {
    member.totals = found->second.totals;
    member.problem = found->second.problem;
  }
  if (member.link && !member.link->problem.empty()) member.problem = member.link->problem;
  if (!member.totals) {
    auto stored = reader.newest_finding(device.id, analysis::kTotals);
    if (!stored) return stored.error();
    member.totals = std::move(*stored);
  }
  if (Status status = add_alarms(member, reader); !status) return status;
  return judge_age(member, reader, device, snapshot.now_wall_ms);
}

}  // namespace

Result<Fleet> survey(query::StoreSource& source, const Snapshot& snapshot,
                     const query::Request& request) {
  auto ranked = query::assess(source, request);
  if (!ranked) return ranked.error();
  store::Reader& reader = source.reader();
  Fleet fleet;
  for (query::Assessed& each : *ranked) {
    Member& member = fleet.members.emplace_back(Member{std::move(each)});
    if (const Status status = complete(member, reader, snapshot); !status) return status.error();
    judge_life(member, request);
  }
  const auto sinks = reader.sinks();
  if (!sinks) return sinks.error();
  for (const store::SinkProgress& sink : *sinks) {
    if (snapshot.sinks.contains(sink.name)) fleet.sinks.push_back(sink);
  }
  const auto size = reader.size_bytes();
  if (!size) return size.error();
  fleet.store_bytes = *size;
  fleet.store_problem = snapshot.store_problem;
  if (const auto& damage = reader.damage(); damage && fleet.store_problem.empty()) {
    fleet.store_problem = damage->message;
  }
  return fleet;
}

}  // namespace gaugeway::web
