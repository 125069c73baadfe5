#pragma once

// The information and totals characteristics. Later formats only append, so a reader takes what it
// knows of any format from 1 on.

#include <stddef.h>
#include <stdint.h>

namespace gaugeway::protocol {

inline constexpr size_t kInfoSize = 27;
inline constexpr size_t kTotalsSize = 75;

/// Constant within a boot, so a read in several parts is safe. Zero is unknown.
struct DeviceInfo {
  enum Flag : uint8_t { kHasHistory = 1, kHasTotals = 2, kHasCurrentSensor = 4 };
  static constexpr uint8_t kUnknownChemistry = 0xFF;

  uint8_t format = 1;
  uint8_t flags = 0;
  uint8_t chemistry = kUnknownChemistry;  ///< A gw_chemistry.
  uint8_t series_cells = 0;
  uint32_t rated_mah = 0;
  uint8_t firmware_major = 0;
  uint8_t firmware_minor = 0;
  uint8_t firmware_patch = 0;
  uint32_t boot_id = 0;  ///< Differs from boot to boot.
  uint32_t interval_ms = 0;
  uint32_t history_samples = 0;  ///< About how many the ring holds.
  uint32_t visit_every_s = 0;    ///< It asks to be left alone for this long between visits.

  bool operator==(const DeviceInfo&) const = default;
};

/// As of the sample taken at `uptime_ms`. It ends in a CRC-32 of all before it, because a read in
/// several parts can join two values.
struct Totals {
  enum Flag : uint8_t { kHasBank = 1, kHasTimeToEmpty = 2, kHasTimeToFull = 4 };

  uint8_t format = 1;
  uint8_t flags = 0;
  uint32_t uptime_ms = 0;
  uint32_t to_empty_s = 0;
  uint32_t to_full_s = 0;
  // The rest needs kHasBank.
  uint8_t charge_stage = 0;  ///< 0 is bulk, and 1 float.
  uint64_t charged_uwh = 0;
  uint64_t discharged_uwh = 0;
  uint64_t alternator_uwh = 0;
  uint64_t fuel_ul = 0;
  uint64_t engine_ms = 0;
  uint64_t engine_revolutions = 0;
  uint64_t alternator_ms = 0;

  bool operator==(const Totals&) const = default;
};

/// Each returns the bytes written, or 0 if `capacity` is too small.
[[nodiscard]] size_t encode(const DeviceInfo& info, uint8_t* out, size_t capacity);
[[nodiscard]] size_t encode(const Totals& totals, uint8_t* out, size_t capacity);

/// Each writes its result only if it returns true.
[[nodiscard]] bool decode(const uint8_t* data, size_t size, DeviceInfo& info);
[[nodiscard]] bool decode(const uint8_t* data, size_t size, Totals& totals);

}  // namespace gaugeway::protocol
