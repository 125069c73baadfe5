#pragma once

#include <cstdint>
#include <optional>

#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::analytics {

/// When something happened, on two clocks.
struct Moment {
  /// Milliseconds since 1970, UTC. A label only: it can step either way.
  int64_t wall_ms = 0;
  /// The device's own running time, carried across reboots and wrap-around, from an arbitrary
  /// origin. It rises with every sample of a device. Every duration and rate comes from it.
  int64_t clock_ms = 0;

  bool operator==(const Moment&) const = default;
};

/// One measurement of one battery. What the device did not measure is empty, never 0.
/// The values come from the air: any of them can be absurd.
struct Sample {
  Moment at;
  std::optional<int32_t> voltage_mv;
  std::optional<int32_t> temperature_centi_c;
  std::optional<int32_t> soc_centi_pct;
  std::optional<int32_t> current_centi_ma;  ///< Positive is discharge.
  std::optional<int32_t> charge_centi_mah;  ///< The charge remaining, by the device's count.
  std::optional<int32_t> soh_centi_pct;
  std::optional<uint32_t> cycle_count;
  std::optional<uint32_t> status_flags;  ///< Bits of `protocol::Failed`.
  std::optional<protocol::PowerState> power_state;
  bool rebooted = false;  ///< The device restarted between the previous sample and this one.

  bool operator==(const Sample&) const = default;
};

}  // namespace gaugeway::analytics
