// The ring in flash: moving from block to block, and finding its end after a boot.

#include "arithmetic.hpp"
#include "history_block.hpp"
#include "record_flash.hpp"

namespace gaugeway::history {
namespace {

/// For the wear budget: an entry on a hard drive cycle, with room to spare.
constexpr uint32_t kBudgetEntrySize = 12;

uint32_t first_slot(const gw_history& history) {
  return padded(history, kBlockHeaderSize);
}

uint32_t samples_in_block(const gw_history& history, uint32_t entry_size) {
  return (history.block_size - first_slot(history) - kFirstEntryExtra) /
         padded(history, kCheckSize + entry_size);
}

void count_boot(gw_history& history) {
  if (++history.boot_id == 0) history.boot_id = 1;
}

bool first_number(const gw_history& history, uint32_t block, uint32_t& number) {
  BlockHeader header;
  if (read_header(history, block, header) != Header::kGood || header.block != block ||
      header.log_id != history.log_id) {
    return false;
  }
  number = header.first_number;
  return true;
}

bool read(const gw_history& history, Cursor& cursor) {
  if (cursor.offset == 0) {
    uint32_t number = 0;
    if (!first_number(history, cursor.block, number)) return false;
    cursor.offset = first_slot(history);
  }
  Slot slot = Slot::kBoot;
  while (slot == Slot::kBoot) slot = read_slot(history, cursor);
  return slot == Slot::kSample;
}

/// Gives up the blocks before `block`.
void keep_from(gw_history& history, uint32_t block) {
  if (block <= history.first_block) return;
  history.first_block = block;
  while (block <= history.last_block && !first_number(history, block, history.oldest)) ++block;
}

bool erase(const gw_history& history, uint32_t block) {
  return history.flash->erase(history.flash->context, block_start(history, block),
                              history.block_size * history.page_blocks);
}

bool try_block(gw_history& history, uint32_t block) {
  if (block % history.page_blocks == 0) {
    if (!erase(history, block)) return false;
    keep_from(history, block + history.page_blocks - history.block_count);
  }
  return written_end(history, block, 0) == 0 &&
         write_header(history,
                      {history.log_id, block, history.next + history.lost, history.boot_id});
}

/// Tries the rest of this page, and the start of the next two. It never erases the page that knows
/// the numbers, and a flash that takes no writes is not wiped in the search.
bool begin_block(gw_history& history) {
  const uint32_t page = history.last_block - history.last_block % history.page_blocks;
  const uint32_t end =
      page + core::smaller<uint32_t>(3U * history.page_blocks, history.block_count);
  history.used = history.block_size;
  for (uint32_t block = history.last_block + 1; block < end;) {
    if (try_block(history, block)) {
      history.last_block = block;
      history.used = first_slot(history);
      store(history.coder, protocol::EntryCoder{});
      return true;
    }
    block += block % history.page_blocks == 0 ? history.page_blocks : 1U;
  }
  return false;
}

bool fits(const gw_history& history, uint32_t size) {
  return history.used + padded(history, kCheckSize + size) <= history.block_size;
}

/// A failure closes the block, since nothing after a bad slot can be decoded.
bool add_slot(gw_history& history, const uint8_t* body, uint32_t size) {
  const bool written = write_slot(history, body, size);
  history.used = written ? history.used + padded(history, kCheckSize + size) : history.block_size;
  return written;
}

bool append(gw_history& history, const protocol::HistorySample& sample) {
  do {
    auto coder = load<protocol::EntryCoder>(history.coder);
    uint8_t entry[protocol::kMaxEntrySize];
    const auto size = static_cast<uint32_t>(coder.encode(sample, entry));
    if (!fits(history, size)) continue;
    store(history.coder, coder);
    return add_slot(history, entry, size);
  } while (begin_block(history));
  return false;
}

constexpr gw_history_medium kFlash{first_number, read, append};

/// Takes up the newest header, if there is one. False if the flash cannot be read at all.
bool find_last_block(gw_history& history) {
  bool readable = false;
  for (uint32_t place = 0; place < history.block_count; ++place) {
    BlockHeader header;
    const Header found = read_header(history, place, header);
    readable = readable || found != Header::kUnreadable;
    if (found != Header::kGood || header.first_number < history.next ||
        (header.first_number == history.next && header.block < history.last_block)) {
      continue;
    }
    history.log_id = header.log_id;
    history.last_block = header.block;
    history.next = header.first_number;
    history.boot_id = header.boot_id;
  }
  return readable;
}

/// Counts the samples and boots from the cursor on, so that no number or id is used again. Returns
/// whether all of them were sound, and then leaves the cursor where the next slot belongs.
bool count_slots(gw_history& history, Cursor& cursor) {
  const uint32_t end = written_end(history, cursor.block, cursor.offset);
  const uint32_t most_slot = padded(history, kCheckSize + protocol::kMaxEntrySize);
  bool sound = true;
  uint32_t bad_size = 0;
  while (cursor.offset < end) {
    const Slot slot = read_slot(history, cursor);
    if (slot != Slot::kNone) {
      bad_size = 0;
      slot == Slot::kBoot ? count_boot(history) : static_cast<void>(++history.next);
      continue;
    }
    // A bad stretch is one slot, unless it is too long for that: then assume the most.
    const bool mark = bad_size == 0 && is_torn_boot_mark(history, cursor, end);
    if (bad_size == 0 && !mark) ++history.next;
    if (bad_size == most_slot) history.next += most_slot / history.write_size;
    if (bad_size > most_slot) ++history.next;
    count_boot(history);
    sound = false;
    bad_size += history.write_size;
    cursor.offset += history.write_size;
  }
  return sound;
}

void resume(gw_history& history) {
  Cursor cursor{.block = history.last_block, .offset = first_slot(history)};
  history.used = count_slots(history, cursor) ? cursor.offset : history.block_size;
  store(history.coder, cursor.coder);

  // If the newest block has lost its header, its first sample still shows that it follows.
  cursor = {.block = history.last_block + 1, .offset = first_slot(history)};
  if (read(history, cursor) && cursor.coder.last().number == history.next) {
    history.boot_id = cursor.coder.last().boot_id;
    ++history.next;
    count_slots(history, cursor);
    history.used = history.block_size;
  }
  count_boot(history);
  const uint32_t page = history.last_block - history.last_block % history.page_blocks;
  keep_from(history, page + history.page_blocks - history.block_count);
}

/// What another format or geometry left must go, or a return to it would revive stale numbers.
bool begin_log(gw_history& history, uint32_t seed) {
  for (uint32_t place = 0; place < history.block_count; ++place) {
    BlockHeader header;
    if (read_header(history, place, header) == Header::kOtherRing &&
        !erase(history, place - place % history.page_blocks)) {
      return false;
    }
  }
  history.log_id = history.boot_id = seed != 0 ? seed : 1;
  history.first_block = history.block_count;
  history.last_block = history.block_count - 1;
  history.used = history.block_size;
  return true;
}

bool open(gw_history& history, uint32_t seed) {
  if (!find_last_block(history)) return false;
  if (history.log_id != 0) {
    resume(history);
  } else if (!begin_log(history, seed)) {
    return false;
  }
  return (fits(history, 1) && add_slot(history, &kBootMark, 1)) || begin_block(history);
}

}  // namespace
}  // namespace gaugeway::history

using namespace gaugeway::history;

gw_history_status gw_history_open_flash(gw_history* history, const gw_flash* flash, uint32_t seed) {
  *history = {};
  gw_flash_geometry geometry{};
  if (flash == nullptr || !gaugeway::record::usable(*flash, geometry)) return GW_HISTORY_BAD_FLASH;
  history->flash = flash;
  history->block_size = geometry.page_size % kBlockSize == 0 ? kBlockSize : geometry.page_size;
  history->page_blocks = static_cast<uint16_t>(geometry.page_size / history->block_size);
  history->block_count = history->page_blocks * geometry.page_count;
  history->write_size = static_cast<uint8_t>(geometry.write_size);
  history->endurance = geometry.endurance;
  history->capacity =
      (history->block_count - history->page_blocks) * samples_in_block(*history, kUsualEntrySize);
  if (!open(*history, seed)) {
    *history = {};
    return GW_HISTORY_FLASH_FAILED;
  }
  history->medium = &kFlash;
  return GW_HISTORY_OK;
}

uint32_t gw_history_least_interval_ms(const gw_history* history) {
  if (history->flash == nullptr) return 0;
  const uint32_t lap_ms = (gaugeway::record::kLifeS / history->endurance + 1) * 1000;
  return lap_ms / (history->block_count * samples_in_block(*history, kBudgetEntrySize)) + 1;
}
