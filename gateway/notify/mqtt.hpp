#pragma once

#include "base/event_loop.hpp"
#include "notify/subject.hpp"
#include "sinks/mqtt_settings.hpp"
#include "sinks/sink.hpp"
#include "store/store.hpp"

namespace gaugeway::notify {

/// Its cursor in the store.
inline constexpr const char* kMqttCursor = "mqtt";

/// Publishes what docs/mqtt.md describes. `feed` leads to the store's feed of that name, and
/// `can_hear` is false while the radio is down.
std::unique_ptr<sinks::Sink> start_mqtt(EventLoop& loop, const sinks::MqttSettings& settings,
                                        const Site& site, store::Store& store, Feed& feed,
                                        std::function<bool()> can_hear);

/// Connects and leaves again, with no will and no message. Returns the broker and its protocol.
Result<std::string> check_mqtt(const sinks::MqttSettings& settings);

}  // namespace gaugeway::notify
