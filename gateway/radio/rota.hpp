#pragma once

#include <gaugeway/protocol/device.hpp>
#include <optional>

#include "base/time.hpp"

namespace gaugeway::radio {

/// A visited device's place in the queue.
struct Turn {
  Instant since;                    ///< Those that have waited longest go first.
  Instant earliest{};               ///< It is left alone until then.
  Instant urgent = Instant::max();  ///< From then on its ring is half full.
};

/// How long the device asks to be left alone, cut to what is safe. Empty if it does not ask.
std::optional<Millis> wish(const protocol::DeviceInfo& info);

/// The turn that follows a visit which ended at `now` and left `backlog` samples on the device.
Turn next_turn(Instant now, const protocol::DeviceInfo& info, uint32_t backlog);

/// About how long it takes to visit each of `devices` once, when they share `links`.
Millis round_time(size_t devices, size_t links);

}  // namespace gaugeway::radio
