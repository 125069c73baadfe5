#pragma once

// A block of the history in flash: a header, then slots, each written once. docs/history.md gives
// the format and the reasons.

#include "history.hpp"

namespace gaugeway::history {

inline constexpr uint32_t kBlockHeaderSize = 24;
inline constexpr uint32_t kCheckSize = 2;
/// A slot holds an entry, or this one byte, with which no entry begins.
inline constexpr uint8_t kBootMark = 0xFE;

struct BlockHeader {
  uint32_t log_id = 0;
  uint32_t block = 0;
  uint32_t first_number = 0;
  uint32_t boot_id = 0;
};

enum class Header : uint8_t { kGood, kOtherRing, kNone, kUnreadable };
enum class Slot : uint8_t { kSample, kBoot, kNone };

/// Rounds up to whole write units.
inline uint32_t padded(const gw_history& history, uint32_t size) {
  return (size + history.write_size - 1) / history.write_size * history.write_size;
}

/// Reads whatever lies in the block's place: `header.block` may be of another lap.
Header read_header(const gw_history& history, uint32_t block, BlockHeader& header);

/// Moves the cursor past the slot, unless there is none.
Slot read_slot(const gw_history& history, Cursor& cursor);

/// Each returns whether it read back right. A slot is written at the end of the last block.
bool write_header(const gw_history& history, const BlockHeader& header);
bool write_slot(const gw_history& history, const uint8_t* body, uint32_t size);

/// Where the bytes end that are not erased, or not readable. At least `from`.
uint32_t written_end(const gw_history& history, uint32_t block, uint32_t from);

/// Whether the bytes from the cursor up to `end` can be a boot mark that was cut short.
bool is_torn_boot_mark(const gw_history& history, const Cursor& cursor, uint32_t end);

}  // namespace gaugeway::history
