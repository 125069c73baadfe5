#include "query/influx_source.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "analysis/findings.hpp"
#include "base/log.hpp"
#include "base/text.hpp"
#include "query/influx_samples.hpp"

namespace gaugeway::query {
namespace {

using analytics::AnomalyType;
using sinks::Point;

constexpr size_t kLongestName = 512;
constexpr size_t kLongestModel = 100;
constexpr size_t kMostFindings = 100'000;
/// So near either end of a silence, a point is another gateway's copy of the sample that bounds it.
constexpr int64_t kSilenceMarginMs = 1000;
/// Two gateways' records of an episode that is still open begin within this of each other.
constexpr int64_t kSameEpisodeMs = 300'000;
constexpr AnomalyType kRecorded[] = {AnomalyType::kRebootLoop, AnomalyType::kDeviceSilent,
                                     AnomalyType::kHistoryGap, AnomalyType::kTimeEstimated};

std::optional<double> within(std::optional<double> value, double low, double high) {
  return value >= low && value <= high ? value : std::nullopt;
}

/// True of a model that the analytics made up from the chemistry and the rating.
bool is_derived(std::string_view model, std::string_view chemistry) {
  return model.starts_with(std::string(chemistry) + '-') &&
         model.find_first_not_of("0123456789", chemistry.size() + 1) == std::string_view::npos;
}

}  // namespace

Result<std::vector<Device>> InfluxSource::devices() {
  if (devices_) return *devices_;
  std::set<std::string> names;
  // A device that came from a table of capacities has cycles and no samples.
  for (const char* measurement : {"battery_telemetry", "battery_cycle"}) {
    const auto some = history_->devices(measurement);
    if (!some) return some.error();
    names.insert(some->begin(), some->end());
  }
  std::vector<Device> devices;
  for (const std::string& name : names) {
    // InfluxQL cannot spell a NUL or a carriage return.
    if (name.size() > kLongestName ||
        name.find_first_of(std::string_view("\0\r", 2)) < name.size()) {
      log::warning(
          "skipped \"{}\": no query can hold its name, which may have at most {} bytes and no NUL "
          "or carriage return",
          printable(name, kLongestModel), kLongestName);
      continue;
    }
    Device& device = devices.emplace_back(options_.stated(name));
    device.id = static_cast<int64_t>(devices.size());
    if (const Status status = complete(device); !status) return status.error();
  }
  return devices_.emplace(std::move(devices));
}

Status InfluxSource::complete(Device& device) {
  enum Column { kChemistry, kChemistryInferred, kSeries, kRating, kRatingInferred, kModel };
  const auto newest = history_->newest(
      {"battery_health",
       device.name,
       {"chemistry", "chemistry_inferred", "series", "rated_mah", "rating_inferred", "model"}});
  if (!newest) return newest.error();
  const std::optional<Point>& point = *newest;
  if (!point) return {};

  analytics::Battery& battery = device.battery;
  const std::string chemistry = point->text(kChemistry).value_or("");
  const std::string model = printable(point->text(kModel).value_or(""), kLongestModel);
  if (!model.empty() && !battery.model) {
    if (!is_derived(model, chemistry)) {
      battery.model = model;
    } else if (!battery.chemistry && !battery.rated_mah) {
      device.known_model = model;
    }
  }
  // What the gateway inferred is inferred again, and so stays marked as inferred.
  if (point->number(kChemistryInferred) == 0 && !battery.chemistry) {
    battery.chemistry = analytics::parse_chemistry(chemistry);
    const auto series = within(point->number(kSeries), 1, 1000);
    if (series && battery.chemistry && !battery.series) battery.series = static_cast<int>(*series);
  }
  // But a window hides the first capacities, and a worn battery would pass for new.
  if (!battery.rated_mah && (point->number(kRatingInferred) == 0 || options_.since_wall_ms)) {
    battery.rated_mah = within(point->number(kRating), 1e-3, 1e9);
  }
  return {};
}

Result<analysis::DeviceAnalysis> InfluxSource::analysis(const Device& device) {
  held_id_.reset();
  held_.clear();
  for (const AnomalyType type : kRecorded) {
    if (const Status status = add_recorded(device, type); !status) return status.error();
  }
  analysis::DeviceAnalysis state(device.battery, options_.eol_threshold_pct);
  const sinks::Period period{std::max<int64_t>(options_.since_wall_ms.value_or(0), 0)};
  InfluxSamples samples;
  std::vector<Finding> news;
  bool has_samples = false;
  Status status = history_->read(
      {"battery_telemetry", device.name, InfluxSamples::fields()}, period,
      [&](const Point& point) -> Status {
        if (!std::exchange(has_samples, true)) {
          Status before = add_capacities(device, {period.from_ms, point.wall_ms}, state);
          if (!before) return before;
        }
        disprove_silence(point.wall_ms);
        if (const auto sample = samples.take(point)) state.add(*sample, news);
        return keep(device, news);
      });
  if (status && !has_samples) status = add_capacities(device, period, state);
  if (!status) return status.error();
  merge_recorded();
  held_id_ = device.id;
  return state;
}

/// Takes the complete discharges that are on record for a period without samples.
Status InfluxSource::add_capacities(const Device& device, sinks::Period period,
                                    analysis::DeviceAnalysis& state) {
  enum Column { kNumber, kMah, kComplete, kTimed };
  std::vector<Finding> news;
  return history_->read(
      {"battery_cycle", device.name, {"number", "discharge_mah", "complete", "timed"}}, period,
      [&](const Point& point) -> Status {
        const auto number = within(point.number(kNumber), 0, UINT32_MAX);
        const auto mah = point.number(kMah);
        if (!number || !mah || point.number(kComplete) != 1) return {};
        const Capacity row{.cycle = static_cast<int64_t>(*number),
                           .mah = *mah,
                           .at = {point.wall_ms, point.wall_ms},
                           .timed = point.number(kTimed) != 0};
        state.add(row, false, news);
        return keep(device, news);
      });
}

/// Takes the gateways' word for the episodes that the points cannot show.
Status InfluxSource::add_recorded(const Device& device, AnomalyType type) {
  enum Column { kValue, kLimit, kSeverity, kEnd };
  std::vector<Finding> news;
  return history_->read(
      {"battery_anomaly", device.name, {"value", "limit", "severity", "end_ms"}, name(type)}, {},
      [&](const Point& point) {
        analytics::Anomaly anomaly{.type = type,
                                   .start = {point.wall_ms, point.wall_ms},
                                   .value = within(point.number(kValue), 0, 1e9),
                                   .limit = within(point.number(kLimit), 0, 1e9)};
        if (point.text(kSeverity) == "critical") anomaly.severity = analytics::Severity::kCritical;
        if (const auto end = within(point.number(kEnd), 0, 1e15)) {
          anomaly.end = {static_cast<int64_t>(*end), static_cast<int64_t>(*end)};
        }
        news.push_back(analysis::to_finding(anomaly));
        return keep(device, news);
      });
}

/// A device that one gateway misses is not silent while another hears it.
void InfluxSource::disprove_silence(int64_t heard_wall_ms) {
  const std::string type(name(AnomalyType::kDeviceSilent));
  const auto later = held_.lower_bound({type, heard_wall_ms - kSilenceMarginMs, ""});
  while (later != held_.begin()) {
    const auto latest = std::prev(later);
    const Finding& silence = latest->second;
    if (silence.type != type) return;
    if (silence.end && silence.end->wall_ms <= heard_wall_ms + kSilenceMarginMs) return;
    held_.erase(latest);
  }
}

/// Each gateway records an episode for itself. Of those that overlap, the one that ends last stays;
/// an open one gives way, because its gateway may have lost the device.
void InfluxSource::merge_recorded() {
  for (const AnomalyType type : kRecorded) {
    auto kept = held_.lower_bound({std::string(name(type)), INT64_MIN, ""});
    while (kept != held_.end()) {
      const auto next = std::next(kept);
      if (next == held_.end() || next->second.type != name(type)) break;
      const Finding& first = kept->second;
      const Finding& second = next->second;
      const int64_t until_ms =
          first.end ? first.end->wall_ms : first.start.wall_ms + kSameEpisodeMs;
      if (second.start.wall_ms >= until_ms) {
        kept = next;
      } else if (first.end && (!second.end || second.end->wall_ms <= until_ms)) {
        held_.erase(next);
      } else {
        kept = held_.erase(kept);
      }
    }
  }
}

Status InfluxSource::keep(const Device& device, std::vector<Finding>& news) {
  for (Finding& finding : news) {
    if (finding.kind != analysis::kCycle && finding.kind != analysis::kAnomaly) continue;
    Finding& slot = held_[{finding.type, finding.start.clock_ms, finding.kind}];
    slot = std::move(finding);
  }
  news.clear();
  if (held_.size() <= kMostFindings) return {};
  return fail("{} has more than {} cycles and anomalies in InfluxDB; ask for less with --window",
              printable(device.name), kMostFindings);
}

Result<std::vector<Finding>> InfluxSource::findings(const Device& device, std::string_view kind,
                                                    int64_t since_wall_ms) {
  if (held_id_ != device.id) {
    if (const auto state = analysis(device); !state) return state.error();
  }
  std::vector<Finding> found;
  for (const auto& [key, finding] : held_) {
    if (finding.kind == kind && (!finding.end || finding.end->wall_ms >= since_wall_ms)) {
      found.push_back(finding);
    }
  }
  std::ranges::stable_sort(found, {}, [](const Finding& each) { return each.start.clock_ms; });
  return found;
}

}  // namespace gaugeway::query
