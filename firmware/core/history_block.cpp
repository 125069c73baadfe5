#include "history_block.hpp"

#include "arithmetic.hpp"
#include "gaugeway/protocol/crc.hpp"
#include "record_flash.hpp"

namespace gaugeway::history {
namespace {

constexpr uint32_t kMagic = 'G' | 'H' << 8U;
constexpr uint32_t kFormat = 1;
/// Counts begin at the number of blocks. No flash lives to reach this, and sums below it never
/// wrap.
constexpr uint32_t kMostBlocks = 0xF000'0000;
constexpr uint32_t kMostSlotSize = kCheckSize + protocol::kMaxEntrySize;
constexpr uint32_t kBufferSize = 2 * record::kMostWriteSize;

void put(uint8_t* bytes, uint32_t value, uint32_t size = 4) {
  for (uint32_t i = 0; i < size; ++i) bytes[i] = static_cast<uint8_t>(value >> 8 * i);
}

uint32_t get(const uint8_t* bytes, uint32_t size = 4) {
  uint32_t value = 0;
  while (size > 0) value = value << 8U | bytes[--size];
  return value;
}

/// It covers the geometry too, since with another one the blocks are in the wrong places.
uint32_t header_crc(const gw_history& history, const uint8_t* header) {
  uint8_t shape[8];
  put(shape, history.block_size * history.page_blocks);
  put(shape + 4, history.block_count / history.page_blocks);
  return ~protocol::crc32(protocol::crc32(UINT32_MAX, header, kBlockHeaderSize - 4), shape, 8);
}

uint32_t header_tag(const gw_history& history) {
  return kMagic | kFormat << 16U | uint32_t{history.write_size} << 24U;
}

/// A torn write leaves ones in place of zeros. That lowers the body's count of zeros and raises the
/// stored one, so it is always caught, which 16 bits of CRC would not promise.
uint32_t check(const uint8_t* body, uint32_t size) {
  uint32_t zeros = 0;
  for (uint32_t bit = 0; bit < 8 * size; ++bit) zeros += ~uint32_t{body[bit / 8]} >> bit % 8 & 1U;
  return (zeros | ~protocol::crc32(UINT32_MAX, body, size) << 9U) & 0xFFFFU;
}

/// Returns how many bytes came before the first unit that cannot be read.
uint32_t read_some(const gw_history& history, uint32_t at, uint8_t* bytes, uint32_t size) {
  if (size == 0 || record::read(*history.flash, at, bytes, size)) return size;
  uint32_t done = 0;
  while (done < size) {
    const uint32_t part = core::smaller<uint32_t>(history.write_size, size - done);
    if (!record::read(*history.flash, at + done, bytes + done, part)) break;
    done += part;
  }
  return done;
}

bool write(const gw_history& history, uint32_t at, uint8_t (&bytes)[kBufferSize], uint32_t size) {
  memset(bytes + size, 0xFF, kBufferSize - size);
  uint8_t back[kMostSlotSize];
  return history.flash->write(history.flash->context, at, bytes, padded(history, size)) &&
         record::read(*history.flash, at, back, size) && memcmp(back, bytes, size) == 0;
}

}  // namespace

Header read_header(const gw_history& history, uint32_t block, BlockHeader& header) {
  uint8_t bytes[kBlockHeaderSize];
  if (!record::read(*history.flash, block_start(history, block), bytes, sizeof bytes)) {
    return Header::kUnreadable;
  }
  if (get(bytes, 2) != kMagic) return Header::kNone;
  header = {get(bytes + 4), get(bytes + 8), get(bytes + 12), get(bytes + 16)};
  const bool good = get(bytes) == header_tag(history) &&
                    get(bytes + 20) == header_crc(history, bytes) &&
                    block_start(history, header.block) == block_start(history, block) &&
                    header.block >= history.block_count && header.block < kMostBlocks;
  return good ? Header::kGood : Header::kOtherRing;
}

Slot read_slot(const gw_history& history, Cursor& cursor) {
  uint8_t bytes[kMostSlotSize];
  const uint32_t got = read_some(history, block_start(history, cursor.block) + cursor.offset, bytes,
                                 core::smaller(kMostSlotSize, history.block_size - cursor.offset));
  if (got <= kCheckSize) return Slot::kNone;
  const uint8_t* body = bytes + kCheckSize;
  const bool boot = body[0] == kBootMark;
  protocol::EntryCoder coder = cursor.coder;
  const auto size = static_cast<uint32_t>(boot ? 1 : coder.decode(body, got - kCheckSize));
  if (size == 0 || get(bytes, kCheckSize) != check(body, size)) return Slot::kNone;
  cursor.coder = coder;
  cursor.offset += padded(history, kCheckSize + size);
  return boot ? Slot::kBoot : Slot::kSample;
}

bool write_header(const gw_history& history, const BlockHeader& header) {
  alignas(8) uint8_t bytes[kBufferSize];
  put(bytes, header_tag(history));
  put(bytes + 4, header.log_id);
  put(bytes + 8, header.block);
  put(bytes + 12, header.first_number);
  put(bytes + 16, header.boot_id);
  put(bytes + 20, header_crc(history, bytes));
  return write(history, block_start(history, header.block), bytes, kBlockHeaderSize);
}

bool write_slot(const gw_history& history, const uint8_t* body, uint32_t size) {
  alignas(8) uint8_t bytes[kBufferSize];
  put(bytes, check(body, size), kCheckSize);
  memcpy(bytes + kCheckSize, body, size);
  return write(history, block_start(history, history.last_block) + history.used, bytes,
               kCheckSize + size);
}

uint32_t written_end(const gw_history& history, uint32_t block, uint32_t from) {
  uint32_t end = from;
  for (uint32_t offset = from; offset < history.block_size;) {
    uint8_t bytes[record::kMostWriteSize];
    const uint32_t size = core::smaller<uint32_t>(sizeof bytes, history.block_size - offset);
    const uint32_t got = read_some(history, block_start(history, block) + offset, bytes, size);
    for (uint32_t i = 0; i < got; ++i) {
      if (bytes[i] != 0xFF) end = offset + i + 1;
    }
    offset += got;
    if (got < size) end = offset += history.write_size;
  }
  return end;
}

bool is_torn_boot_mark(const gw_history& history, const Cursor& cursor, uint32_t end) {
  constexpr uint32_t kSize = kCheckSize + 1;
  if (end > cursor.offset + padded(history, kSize)) return false;
  uint8_t bytes[kSize] = {0xFF, 0xFF, 0xFF};
  const uint32_t at = block_start(history, cursor.block) + cursor.offset;
  const uint32_t size = core::smaller(kSize, history.block_size - cursor.offset);
  if (!record::read(*history.flash, at, bytes, size)) return true;
  const uint32_t mark = check(&kBootMark, 1) | uint32_t{kBootMark} << 16U;
  return (get(bytes, kSize) & mark) == mark;
}

}  // namespace gaugeway::history
