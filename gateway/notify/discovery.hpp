#pragma once

// Home Assistant's MQTT discovery.

#include <set>

#include "notify/mqtt_client.hpp"
#include "notify/subject.hpp"

namespace gaugeway::notify {

/// One bit for each entity.
using Entities = uint32_t;

/// Those that show one of these keys of the state.
Entities entities_of(const std::set<std::string>& known);

/// The JSON that makes the entities one device.
std::string device_description(const store::Device& device);

/// Appends the retained configuration of each entity.
void announce(std::vector<MqttMessage>& out, const sinks::MqttSettings& settings, const Site& site,
              const store::Device& device, Entities entities);

}  // namespace gaugeway::notify
