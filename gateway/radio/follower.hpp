#pragma once

#include "radio/bluez.hpp"
#include "radio/radio.hpp"

namespace gaugeway::radio {

/// The radio's policy, on any BlueZ port: which devices to follow, and whose turn it is to connect.
/// `seed` sets the jitter of the retries. The other arguments are those of `Radio::start`.
std::unique_ptr<Radio> follow(std::shared_ptr<Bluez> bluez, const Settings& settings,
                              const std::vector<Address>& known, Radio::Receiver receiver,
                              uint32_t seed, Collector* collector = nullptr);

}  // namespace gaugeway::radio
