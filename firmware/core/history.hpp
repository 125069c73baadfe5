#pragma once

// What the history's files share. A ring is a row of blocks, each a run of entries from a fresh
// coder. Blocks are counted for ever, and block n lies in place n modulo `block_count`.

#include <string.h>

#include "gaugeway/history.h"
#include "gaugeway/protocol/history.hpp"

namespace gaugeway::history {

inline constexpr uint32_t kBlockSize = 512;
/// For estimates: a noisy sample's entry, and what a block's first entry takes beyond that.
inline constexpr uint32_t kUsualEntrySize = 8;
inline constexpr uint32_t kFirstEntryExtra = 24;

struct Cursor {
  protocol::EntryCoder coder;
  uint32_t block = 0;
  uint32_t offset = 0;  ///< 0 until the block has been entered.
};

/// The C structs keep C++ values as plain words.
template <typename T, size_t kWords>
T load(const uint64_t (&words)[kWords]) {
  static_assert(sizeof(T) <= sizeof words && __is_trivially_copyable(T));
  T value;
  memcpy(static_cast<void*>(&value), words, sizeof value);
  return value;
}

template <typename T, size_t kWords>
void store(uint64_t (&words)[kWords], const T& value) {
  static_assert(sizeof(T) <= sizeof words && __is_trivially_copyable(T));
  memcpy(words, &value, sizeof value);
}

inline uint32_t block_start(const gw_history& history, uint32_t block) {
  return block % history.block_count * history.block_size;
}

/// Finds the first sample numbered `wanted` or more, and leaves it in the cursor's coder. The
/// cursor is a new one, or one that an earlier call left at a lower number.
bool read_from(const gw_history& history, uint32_t wanted, Cursor& cursor);

}  // namespace gaugeway::history

/// Only the medium that is opened gets linked.
struct gw_history_medium {
  /// The number that the block begins with. False if the block is lost.
  bool (*first_number)(const gw_history& history, uint32_t block, uint32_t& number);
  /// Decodes the next sample. False at the end of the block.
  bool (*read)(const gw_history& history, gaugeway::history::Cursor& cursor);
  bool (*append)(gw_history& history, const gaugeway::protocol::HistorySample& sample);
};
