// A block in RAM is its first number, its entries, and 0xFF to its end.

#include "arithmetic.hpp"
#include "history.hpp"

namespace gaugeway::history {
namespace {

constexpr uint32_t kHeaderSize = sizeof(uint32_t);

bool first_number(const gw_history& history, uint32_t block, uint32_t& number) {
  memcpy(&number, history.ram + block_start(history, block), kHeaderSize);
  return true;
}

bool read(const gw_history& history, Cursor& cursor) {
  if (cursor.offset == 0) cursor.offset = kHeaderSize;
  const size_t size =
      cursor.coder.decode(history.ram + block_start(history, cursor.block) + cursor.offset,
                          history.block_size - cursor.offset);
  cursor.offset += static_cast<uint32_t>(size);
  return size != 0;
}

void begin_block(gw_history& history) {
  uint8_t* start = history.ram + block_start(history, ++history.last_block);
  memset(start, 0xFF, history.block_size);
  memcpy(start, &history.next, kHeaderSize);
  history.used = kHeaderSize;
  store(history.coder, protocol::EntryCoder{});
  if (history.last_block - history.first_block == history.block_count) {
    first_number(history, ++history.first_block, history.oldest);
  }
}

bool append(gw_history& history, const protocol::HistorySample& sample) {
  for (;; begin_block(history)) {
    auto coder = load<protocol::EntryCoder>(history.coder);
    uint8_t entry[protocol::kMaxEntrySize];
    const auto size = static_cast<uint32_t>(coder.encode(sample, entry));
    if (history.used + size > history.block_size) continue;
    memcpy(history.ram + block_start(history, history.last_block) + history.used, entry, size);
    history.used += size;
    store(history.coder, coder);
    return true;
  }
}

constexpr gw_history_medium kRam{first_number, read, append};

}  // namespace
}  // namespace gaugeway::history

gw_history_status gw_history_open_ram(gw_history* history, void* ram, size_t size,
                                      uint32_t boot_id) {
  using namespace gaugeway::history;
  *history = {};
  if (ram == nullptr || size < GW_HISTORY_MIN_RAM) return GW_HISTORY_BAD_RAM;
  const auto bytes = static_cast<uint32_t>(gaugeway::core::smaller<size_t>(size, 1U << 30U));
  history->medium = &kRam;
  history->ram = static_cast<uint8_t*>(ram);
  history->log_id = history->boot_id = boot_id != 0 ? boot_id : 1;
  // One block is given up at a time, so a small ring has smaller ones.
  history->block_count = bytes < 4 * kBlockSize ? 4 : bytes / kBlockSize;
  history->block_size = bytes / history->block_count;
  history->capacity = (history->block_count - 1) *
                      ((history->block_size - kHeaderSize - kFirstEntryExtra) / kUsualEntrySize);
  history->first_block = 1;
  begin_block(*history);
  return GW_HISTORY_OK;
}
