#include "notify/state_board.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "gaugeway/analytics/anomaly.hpp"
#include "notify/mqtt_topics.hpp"
#include "notify/state_summary.hpp"

namespace gaugeway::notify {
namespace {

using namespace std::chrono_literals;

constexpr Millis kFresh = 5min;
/// A state from further ahead than this comes from a wrong clock.
constexpr Millis kClockTolerance = 5min;

/// The age up to which a sample shows how things are now.
Millis fresh_for(const store::Device& device) {
  if (!device.info) return kFresh;
  return std::max<Millis>({kFresh, 3 * Millis{device.info->interval_ms},
                           3 * std::chrono::seconds{device.info->visit_every_s}});
}

}  // namespace

void StateBoard::reset() {
  repeat();
  for (auto& [id, entry] : entries_) {
    entry.followed = entry.contested = false;
    entry.held = {};
  }
}

void StateBoard::repeat() {
  for (auto& [id, entry] : entries_) entry.told = {};
}

std::vector<std::string> StateBoard::follow(size_t limit) {
  std::vector<std::string> topics;
  for (const auto& [id, device] : store_.devices()) {
    if (topics.size() == limit) break;
    if (!device.address || std::exchange(entries_[id].followed, true)) continue;
    topics.push_back(device_topic(settings_, device_key(device), "state"));
    by_topic_[topics.back()] = id;
  }
  return topics;
}

void StateBoard::seen(const MqttMessage& message) {
  const auto found = by_topic_.find(message.topic);
  if (found == by_topic_.end()) return;
  const auto state = read_state(message.payload);
  // MQTT 3.1.1 sends a client's own messages back to it.
  if (!state || (state->gateway == site_.gateway && !message.retain)) return;
  Entry& entry = entries_.at(found->second);
  entry.held = {state->time_ms, state->gateway};
  entry.entities |= entities_of(state->known);
  if (!message.retain) entry.contested = true;
}

std::vector<MqttMessage> StateBoard::due(const Time& time, size_t limit) {
  std::vector<MqttMessage> out;
  next_due_.reset();
  hearing_.reset();
  auto next = entries_.upper_bound(last_served_);
  for (size_t count = 0; count < entries_.size() && out.size() < limit; ++count, ++next) {
    if (next == entries_.end()) next = entries_.begin();
    last_served_ = next->first;
    Entry& entry = next->second;
    if (entry.followed && refresh(next->first, entry)) {
      review(store_.devices().at(next->first), entry, time, out);
    }
  }
  return out;
}

bool StateBoard::refresh(store::DeviceId id, Entry& entry) {
  const int64_t version = store_.findings_version(id);
  if (entry.findings_version == version) return true;
  auto standing = load_standing(store_, id);
  if (!standing) {
    log::error("a device's state is not published: {}", standing.error().message);
    return false;
  }
  entry.standing = std::move(*standing);
  entry.findings_version = version;
  return true;
}

bool StateBoard::is_online(const store::Device& device, Entry& entry, int64_t age_ms) {
  if (entry.standing.alarms.contains(std::string(name(analytics::AnomalyType::kDeviceSilent)))) {
    return entry.has_been_fresh = false;
  }
  if (age_ms <= fresh_for(device).count()) return entry.has_been_fresh = true;
  // The watch for silence knows how often a device is heard, but judges only while it listens.
  if (!entry.has_been_fresh || device.battery.limits.silent_after_s == 0.0) return false;
  if (!hearing_) hearing_ = can_hear_();
  return entry.has_been_fresh = *hearing_;
}

bool StateBoard::state_is_due(store::DeviceId id, const Entry& entry, Instant now) {
  const Told& told = entry.told;
  if (!told.at || told.alarms != entry.standing.alarms ||
      told.critical != entry.standing.critical) {
    return true;
  }
  if (told.samples == store_.series(id).size() && told.findings_version == entry.findings_version &&
      !entry.contested) {
    return false;
  }
  const Instant at = *told.at + settings_.state_interval;
  if (at > now) next_due_ = std::min(next_due_.value_or(at), at);
  return at <= now;
}

void StateBoard::review(const store::Device& device, Entry& entry, const Time& time,
                        std::vector<MqttMessage>& out) {
  const store::Series& series = store_.series(device.id);
  const auto& last = series.last();
  if (!last) return;
  const int64_t time_ms = last->sample.at.wall_ms;
  const bool online = is_online(device, entry, time.wall_ms - time_ms);

  Held& held = entry.held;
  const bool is_outdated =
      std::pair(held.time_ms, held.gateway) > std::pair(std::optional(time_ms), site_.gateway) &&
      !(online && held.time_ms > time.wall_ms + kClockTolerance.count());
  // An own state can be newer than the store after a kill, and its availability is still ours.
  if (held.gateway != site_.gateway && held.time_ms &&
      (is_outdated || (entry.contested && !online))) {
    return;
  }

  const std::string key = device_key(device);
  const bool comes_back = online && entry.told.online != online;
  std::optional<std::string> state;
  if (!is_outdated && (comes_back || state_is_due(device.id, entry, time.now))) {
    state = state_json(site_, device, last->sample, entry.standing, time.wall_ms);
    entry.entities |= entities_of(read_state(*state).value_or(StateSummary{}).known);
    // The other gateway has put its own availability into the entities.
    if (std::exchange(entry.contested, false)) entry.told = {};
    held = {time_ms, site_.gateway};
    entry.told.at = time.now;
    entry.told.samples = series.size();
    entry.told.findings_version = entry.findings_version.value_or(0);
    entry.told.alarms = entry.standing.alarms;
    entry.told.critical = entry.standing.critical;
  }
  if (held.gateway != site_.gateway) return;

  // In this order, so that old values are at no moment shown as available.
  const bool changed = std::exchange(entry.told.online, online) != online;
  const std::string status = device_topic(settings_, key, "status");
  if (changed && !online) out.push_back({status, kOffline, true});
  if (state) out.push_back({device_topic(settings_, key, "state"), std::move(*state), true});
  if (changed && online) out.push_back({status, kOnline, true});
  if (settings_.discovery) describe(device, entry, out);
}

void StateBoard::describe(const store::Device& device, Entry& entry,
                          std::vector<MqttMessage>& out) {
  Told& told = entry.told;
  const std::string description = device_description(device);
  if (std::exchange(told.description, description) != description) told.entities = 0;
  if (told.entities == entry.entities) return;
  announce(out, settings_, site_, device, entry.entities & ~told.entities);
  told.entities = entry.entities;
}

}  // namespace gaugeway::notify
