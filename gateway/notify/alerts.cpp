#include "notify/alerts.hpp"

#include "analysis/findings.hpp"

namespace gaugeway::notify {
namespace {

using enum Alert::Kind;

/// An imported log that ends longer ago than this is history.
constexpr Millis kInServiceFor = std::chrono::days{7};
/// "Replace soon" can come again once the forecast has been twice as far off for this long.
constexpr Millis kReprieve = std::chrono::days{7};

// The keys of the memo. Times are the device's clock.

/// There while a told episode lasts: 1 if it was told as critical.
std::string open_key(store::DeviceId device, const Finding& episode) {
  return fmt::format("open/{}/{}/{}", device, episode.type, episode.start.clock_ms);
}

/// The start of the last episode of the type whose end was told.
std::string ended_key(store::DeviceId device, const Finding& episode) {
  return fmt::format("ended/{}/{}", device, episode.type);
}

/// The time of the last forecast that was dealt with.
std::string forecast_key(store::DeviceId device) {
  return fmt::format("forecast/{}", device);
}

/// There while "replace soon" stands: the time of the last forecast that kept it standing.
std::string replace_key(store::DeviceId device) {
  return fmt::format("replace/{}", device);
}

}  // namespace

bool is_critical(const Finding& finding) {
  return analysis::field<std::string>(finding, "severity") == name(analytics::Severity::kCritical);
}

std::optional<Alert> Alerts::next(const store::Device& device, const Found& found) {
  std::optional<Alert::Kind> kind;
  if (found.finding.kind == analysis::kAnomaly) kind = of_episode(device, found);
  if (found.finding.kind == analysis::kRul ||
      (found.finding.kind == analysis::kHealth && stands_in(device, found.finding))) {
    kind = of_forecast(device, found);
  }
  if (!kind) return std::nullopt;
  return Alert{*kind, device.id, found.finding};
}

bool Alerts::stands_in(const store::Device& device, const Finding& health) const {
  const auto rul = store_.newest_finding(device.id, analysis::kRul);
  if (!rul) return false;
  const std::optional<Finding>& forecast = *rul;
  return !forecast || (life_left(health) && !life_left(*forecast));
}

bool Alerts::is_in_service(const store::Device& device) const {
  const auto heard_ms = store_.series(device.id).max_wall_ms();
  return device.address || (heard_ms && *heard_ms > wall_now_ms() - kInServiceFor.count());
}

std::optional<Alert::Kind> Alerts::of_episode(const store::Device& device,
                                              const Found& found) const {
  const Finding& episode = found.finding;
  if (const auto told_as_critical = memo_.get(open_key(device.id, episode))) {
    if (is_critical(episode) && *told_as_critical == 0) return kEscalated;
    return episode.end ? std::optional(kEnded) : std::nullopt;
  }
  if (memo_.get(ended_key(device.id, episode)) >= episode.start.clock_ms) return std::nullopt;
  if (critical_only_ && !is_critical(episode)) return std::nullopt;
  if (found.past && (episode.end || !is_in_service(device))) return std::nullopt;
  return kStarted;
}

std::optional<Alert::Kind> Alerts::of_forecast(const store::Device& device, const Found& found) {
  const int64_t clock_ms = found.finding.start.clock_ms;
  if (memo_.get(forecast_key(device.id)) >= clock_ms) return std::nullopt;
  if (found.past) {
    if (!is_in_service(device)) return std::nullopt;
    const auto newest = store_.newest_finding(device.id, found.finding.kind);
    if (!newest || *newest != found.finding) return std::nullopt;
  }
  const auto left = life_left(found.finding);
  const auto standing_ms = memo_.get(replace_key(device.id));
  if (!standing_ms && left && *left <= site_.replace_within) return kReplaceSoon;

  memo_.set(forecast_key(device.id), clock_ms);
  if (standing_ms && left && *left <= 2 * site_.replace_within) {
    memo_.set(replace_key(device.id), clock_ms);
  } else if (standing_ms && clock_ms - *standing_ms >= kReprieve.count()) {
    memo_.set(replace_key(device.id), std::nullopt);
  }
  return std::nullopt;
}

void Alerts::told(const Alert& alert) {
  const Finding& finding = alert.finding;
  const int64_t clock_ms = finding.start.clock_ms;
  if (alert.kind == kReplaceSoon) {
    memo_.set(forecast_key(alert.device), clock_ms);
    memo_.set(replace_key(alert.device), clock_ms);
    return;
  }
  // An episode of no length is one event.
  if (alert.kind == kEnded || (alert.kind == kStarted && finding.end == finding.start)) {
    const std::string ended = ended_key(alert.device, finding);
    memo_.set(ended, std::max(memo_.get(ended).value_or(clock_ms), clock_ms));
    memo_.set(open_key(alert.device, finding), std::nullopt);
    return;
  }
  memo_.set(open_key(alert.device, finding), is_critical(finding) ? 1 : 0);
}

}  // namespace gaugeway::notify
