#pragma once

#include <functional>

#include "notify/device_state.hpp"
#include "notify/discovery.hpp"
#include "store/store.hpp"

namespace gaugeway::notify {

/// Decides what a broker should retain of each device: its state, its availability and its
/// entities. It reads the newest from the store, so a backlog has no bearing on it. Of the gateways
/// on a broker, the one with a device's newest sample speaks for it.
class StateBoard {
 public:
  struct Time {
    Instant now;
    int64_t wall_ms = 0;
  };

  /// `can_hear` is false while the radio is down.
  StateBoard(const sinks::MqttSettings& settings, const Site& site, store::Store& store,
             std::function<bool()> can_hear)
      : settings_(settings), site_(site), store_(store), can_hear_(std::move(can_hear)) {}

  /// For a new connection: nothing is known of what the broker holds.
  void reset();
  /// Everything is to be published again.
  void repeat();

  /// The state topics of up to `limit` more devices. What the broker retains on them must have been
  /// `seen` before the next call of `due`.
  std::vector<std::string> follow(size_t limit);
  void seen(const MqttMessage& message);

  /// What is to be published now, in order. It stops at the first device after `limit` messages.
  std::vector<MqttMessage> due(const Time& time, size_t limit);
  /// When the first state that `due` has held back may go.
  std::optional<Instant> next_due() const { return next_due_; }

 private:
  /// What the broker is known to hold.
  struct Held {
    std::optional<int64_t> time_ms;
    std::string gateway;
  };
  /// What was last published.
  struct Told {
    std::optional<Instant> at;
    int64_t samples = 0;
    int64_t findings_version = 0;
    std::set<std::string> alarms;
    bool critical = false;
    std::optional<bool> online;
    Entities entities = 0;
    std::string description;
  };
  struct Entry {
    bool followed = false;
    bool has_been_fresh = false;  ///< Since it was last silent.
    std::optional<int64_t> findings_version;
    Standing standing;
    Entities entities = 0;
    Held held;
    Told told;
    bool contested = false;  ///< Another gateway has published since this one did.
  };

  bool refresh(store::DeviceId id, Entry& entry);
  bool is_online(const store::Device& device, Entry& entry, int64_t age_ms);
  bool state_is_due(store::DeviceId id, const Entry& entry, Instant now);
  void review(const store::Device& device, Entry& entry, const Time& time,
              std::vector<MqttMessage>& out);
  void describe(const store::Device& device, Entry& entry, std::vector<MqttMessage>& out);

  const sinks::MqttSettings& settings_;
  Site site_;
  store::Store& store_;
  std::function<bool()> can_hear_;
  std::optional<bool> hearing_;  ///< Asked at most once in each call of `due`.
  std::map<store::DeviceId, Entry> entries_;
  std::map<std::string, store::DeviceId> by_topic_;
  store::DeviceId last_served_ = 0;
  std::optional<Instant> next_due_;
};

}  // namespace gaugeway::notify
