#pragma once

// Checksummed entries appended to a ring of flash pages, at a pace that the flash survives.
// docs/flash-record.md gives the format and the reasons.

#include "gaugeway/flash.h"

namespace gaugeway::record {

inline constexpr uint8_t kFormat = 1;
inline constexpr uint32_t kMaxPayload = 116;

struct Payload {
  uint8_t bytes[kMaxPayload];
  uint32_t size;
};

enum class Found : uint8_t { kNothing, kEntry, kNewerFormat, kBadFlash, kUnreadable };

/// Finds the newest entry, and writes nothing. `payload_size` is that of every later append. After
/// kBadFlash or kUnreadable, `log.flash` is null and the log must not be used.
Found open(gw_flash_log& log, const gw_flash& flash, uint32_t payload_size, Payload& newest);

/// Running time is what pays for writes.
void pass_time(gw_flash_log& log, uint32_t elapsed_ms);

/// The time between routine appends.
uint32_t interval_ms(const gw_flash_log& log);

/// An urgent append may spend the time that routine ones have left over.
bool may_append(const gw_flash_log& log, bool urgent);

/// Only after may_append(). Returns whether the entry read back right; a failure costs as much.
bool append(gw_flash_log& log, const Payload& payload);

}  // namespace gaugeway::record
