#pragma once

// The telemetry packet, versions 1 to 4. Freestanding: C headers only, no heap, no exceptions.

#include <stddef.h>
#include <stdint.h>

namespace gaugeway::protocol {

inline constexpr uint8_t kLatestVersion = 4;
inline constexpr size_t kMaxPacketSize = 34;
/// The longest value that ATT can carry, and so the limit for versions still to come.
inline constexpr size_t kMaxAttributeSize = 512;

/// A device may send a value beyond these; it is carried unchanged.
enum class PowerState : uint8_t {
  kUnknown,
  kActive,
  kIdle,
  kSleep,
  kCritical,
  kCharging,
  kDischarging,
  kCharged,
};

/// Bits of `Packet::status_flags`. A failed reading is sent as 0 and means unknown.
enum Failed : uint32_t {
  kVoltageFailed = 1U << 0U,
  kTemperatureFailed = 1U << 1U,
  kSocFailed = 1U << 2U,
  kPowerStateFailed = 1U << 3U,
  kUptimeFailed = 1U << 4U,
  kCurrentFailed = 1U << 5U,
  kChargeFailed = 1U << 6U,
};

/// The fields as they travel. Those that `version` lacks are 0.
struct Packet {
  uint8_t version = 0;
  uint32_t uptime_ms = 0;
  int32_t voltage_mv = 0;
  int32_t temperature_centi_c = 0;
  uint16_t soc_centi_pct = 0;
  PowerState power_state = PowerState::kUnknown;
  uint32_t status_flags = 0;
  uint32_t cycle_count = 0;      ///< From version 2.
  int32_t current_centi_ma = 0;  ///< From version 3. Positive is discharge.
  int32_t charge_centi_mah = 0;  ///< From version 3. The charge remaining.
  uint16_t soh_centi_pct = 0;    ///< From version 4.

  bool operator==(const Packet&) const = default;
};

enum class DecodeStatus : uint8_t {
  kOk,
  kEmpty,
  kNoSampleYet,  ///< The zeros that a device returns when read before its first sample.
  kBadVersion,
  kTruncated,  ///< Shorter than its version needs, as a notification is at a small MTU.
  kTooLong,
};

/// The bytes that this codec knows of a version: 0 for version 0, 34 for any above 4.
constexpr size_t packet_size(uint8_t version) {
  if (version == 0) return 0;
  if (version == 1) return 20;
  if (version == 2) return 24;
  return version == 3 ? 32 : kMaxPacketSize;
}

/// Writes `packet` only on kOk. Versions above 4 may be longer than `packet_size`; the caller
/// keeps those bytes.
[[nodiscard]] DecodeStatus decode(const uint8_t* data, size_t size, Packet& packet);

/// Returns the bytes written: 0 if the version is not 1 to 4 or `capacity` is too small.
[[nodiscard]] size_t encode(const Packet& packet, uint8_t* out, size_t capacity);

/// The name in capitals, such as "CHARGING"; "UNKNOWN" for a value without one.
const char* name(PowerState state);

}  // namespace gaugeway::protocol
