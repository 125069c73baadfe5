#include "record_log.hpp"

#include <string.h>

#include "gaugeway/protocol/crc.hpp"
#include "record_flash.hpp"

namespace gaugeway::record {
namespace {

// Every format keeps this frame: "GW", format, payload size, sequence, payload, CRC-32.
constexpr uint8_t kMagic[] = {'G', 'W'};
constexpr uint32_t kHeader = 8;
constexpr uint32_t kFrame = kHeader + 4;
constexpr uint32_t kCell = 64;  // Entries start at multiples of this.
constexpr uint32_t kMaxSlot = kFrame + kMaxPayload;
constexpr uint32_t kGoodCrcResidue = 0xDEBB20E3;
constexpr uint16_t kNoPage = UINT16_MAX;

constexpr uint32_t kFastestMs = 60'000;

constexpr uint32_t at_least(uint32_t value, uint32_t floor) {
  return value < floor ? floor : value;
}

constexpr uint32_t add_up_to(uint32_t value, uint32_t more, uint32_t limit) {
  return more < limit - value ? value + more : limit;
}

void put32(uint8_t* bytes, uint32_t value) {
  for (int i = 0; i < 4; ++i) bytes[i] = static_cast<uint8_t>(value >> 8 * i);
}

struct Entry {
  uint32_t offset;
  uint32_t sequence;
  uint8_t format;  // 0 if there is no entry.
  uint8_t size;
};

Entry entry_at(const gw_flash_log& log, uint32_t offset) {
  uint8_t bytes[kCell];
  if (!read(*log.flash, offset, bytes, kHeader) || memcmp(bytes, kMagic, sizeof kMagic) != 0)
    return {};
  Entry entry{.offset = offset, .format = bytes[2], .size = bytes[3]};
  for (int i = 7; i >= 4; --i) entry.sequence = entry.sequence << 8 | bytes[i];
  const uint32_t total = kFrame + entry.size;
  if (offset % log.page_size + total > log.page_size) return {};
  uint32_t crc = UINT32_MAX;
  for (uint32_t done = 0; done < total; done += kCell) {
    const uint32_t size = total - done < kCell ? total - done : kCell;
    if (!read(*log.flash, offset + done, bytes, size)) return {};
    crc = protocol::crc32(crc, bytes, size);
  }
  return crc == kGoodCrcResidue ? entry : Entry{};
}

void keep_newer(Entry& best, const Entry& entry) {
  if (best.format == 0 || static_cast<int32_t>(entry.sequence - best.sequence) > 0) best = entry;
}

// The start of the first slot that has nothing but erased bytes in and after it.
uint32_t first_free(const gw_flash_log& log, uint32_t page) {
  uint32_t end = log.page_size;
  for (; end > 0; end -= kCell) {
    uint8_t bytes[kCell] = {};
    uint8_t all = read(*log.flash, page * log.page_size + end - kCell, bytes, kCell) ? 0xFF : 0;
    for (uint32_t i = 0; all != 0 && i < kCell; ++i) all &= bytes[i];
    if (all == 0xFF) continue;
    // A torn entry of two cells may have written ones to its second.
    const bool whole_header = memcmp(bytes, kMagic, sizeof kMagic) == 0 && bytes[7] != 0xFF;
    if (whole_header && kFrame + bytes[3] > kCell && end % kMaxSlot != 0) end += kCell;
    break;
  }
  return (end + log.slot_size - 1) / log.slot_size * log.slot_size;
}

// A page takes two saves fewer than it has slots, and may be erased twice on each lap.
void set_budget(gw_flash_log& log, uint32_t endurance) {
  const uint32_t pages = log.page_count - (log.kept_page == kNoPage ? 0U : 1U);
  const uint32_t saves_per_lap = pages * (log.page_size / log.slot_size - 2);
  log.erase_cost_ms = (kLifeS / endurance + 1) * 1000;
  log.save_cost_ms = 2 * log.erase_cost_ms / saves_per_lap + 1;
}

bool page_full(const gw_flash_log& log) {
  return log.next >= log.page_size;
}

// An erase that no write has announced could repeat on every boot, so it pays for itself.
uint32_t cost_ms(const gw_flash_log& log) {
  return page_full(log) && log.has_record ? log.erase_cost_ms : log.save_cost_ms;
}

bool write_entry(gw_flash_log& log, uint32_t offset, const Payload& payload) {
  alignas(8)
      uint8_t slot[kMaxSlot] = {kMagic[0], kMagic[1], kFormat, static_cast<uint8_t>(payload.size)};
  put32(slot + 4, ++log.sequence);
  memcpy(slot + kHeader, payload.bytes, payload.size);
  put32(slot + kHeader + payload.size, ~protocol::crc32(UINT32_MAX, slot, kHeader + payload.size));
  if (!log.flash->write(log.flash->context, offset, slot, log.slot_size)) return false;
  const Entry entry = entry_at(log, offset);
  if (entry.format == 0 || entry.sequence != log.sequence) return false;
  log.has_record = true;
  return true;
}

// Starts another page with `payload`. After a failure the next call tries the page after that one.
bool turn_page(gw_flash_log& log, const Payload& payload) {
  do {
    log.erased_page = static_cast<uint16_t>((log.erased_page + 1) % log.page_count);
  } while (log.erased_page == log.page || log.erased_page == log.kept_page);
  const uint32_t start = log.erased_page * log.page_size;
  if (!log.flash->erase(log.flash->context, start, log.page_size) ||
      first_free(log, log.erased_page) != 0) {
    return false;
  }
  const bool written = write_entry(log, start, payload);
  if (written || !log.has_record) {
    log.page = log.erased_page;
    log.next = log.slot_size;
  }
  return written;
}

}  // namespace

Found open(gw_flash_log& log, const gw_flash& flash, uint32_t payload_size, Payload& newest) {
  log = {};
  gw_flash_geometry geometry{};
  if (!usable(flash, geometry)) return Found::kBadFlash;
  log.flash = &flash;
  log.page_size = geometry.page_size;
  log.page_count = static_cast<uint16_t>(geometry.page_count);
  log.slot_size = kFrame + payload_size <= kCell ? kCell : kMaxSlot;

  Entry best{};
  Entry foreign{};
  bool readable = false;
  for (uint32_t offset = 0; offset < log.page_size * log.page_count; offset += kCell) {
    readable = readable || read(*log.flash, offset, newest.bytes, 1);
    const Entry entry = entry_at(log, offset);
    if (entry.format != 0) keep_newer(best, entry);
    if (entry.format > kFormat) keep_newer(foreign, entry);
  }
  // A later release may add to format 1's payload; what this one knows comes first.
  newest.size = best.size < kMaxPayload ? best.size : kMaxPayload;
  if (!readable || (best.format == kFormat &&
                    !read(*log.flash, best.offset + kHeader, newest.bytes, newest.size))) {
    log.flash = nullptr;
    return Found::kUnreadable;
  }

  log.has_record = best.format != 0;
  log.sequence = best.sequence;
  log.page = static_cast<uint16_t>(best.offset / log.page_size);
  log.next = first_free(log, log.page);
  while (!log.has_record && page_full(log) && log.page + 1 < log.page_count) {
    log.next = first_free(log, ++log.page);
  }
  log.erased_page = log.page;
  const bool keep = foreign.format != 0 && log.page_count > 2;
  log.kept_page = keep ? static_cast<uint16_t>(foreign.offset / log.page_size) : kNoPage;
  set_budget(log, geometry.endurance);
  if (!log.has_record) return Found::kNothing;
  return best.format == kFormat ? Found::kEntry : Found::kNewerFormat;
}

void pass_time(gw_flash_log& log, uint32_t elapsed_ms) {
  const uint32_t most_ms = at_least(log.erase_cost_ms, log.save_cost_ms);
  log.credit_ms = add_up_to(log.credit_ms, elapsed_ms, most_ms);
  log.since_save_ms = add_up_to(log.since_save_ms, elapsed_ms, UINT32_MAX);
}

uint32_t interval_ms(const gw_flash_log& log) {
  return at_least(log.save_cost_ms + log.save_cost_ms / 4, kFastestMs);
}

bool may_append(const gw_flash_log& log, bool urgent) {
  return log.since_save_ms >= (urgent ? kFastestMs : interval_ms(log)) &&
         log.credit_ms >= cost_ms(log);
}

bool append(gw_flash_log& log, const Payload& payload) {
  log.credit_ms -= cost_ms(log);
  log.since_save_ms = 0;
  if (page_full(log)) return turn_page(log, payload);
  const uint32_t offset = log.page * log.page_size + log.next;
  log.next += log.slot_size;
  if (!write_entry(log, offset, payload)) return false;
  // Turning one slot early leaves that slot to announce a second attempt.
  if (log.next + log.slot_size >= log.page_size) turn_page(log, payload);
  return true;
}

}  // namespace gaugeway::record
