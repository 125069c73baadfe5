#pragma once

#include "base/feed.hpp"
#include "notify/mqtt_client.hpp"
#include "notify/subject.hpp"

namespace gaugeway::notify {

/// Appends a message for each finding and each sample. `devices` are as when the batch was taken.
void append_batch(std::vector<MqttMessage>& out, const Batch& batch,
                  const sinks::MqttSettings& settings, const Site& site,
                  const std::map<store::DeviceId, store::Device>& devices);

}  // namespace gaugeway::notify
