// Numbering and finding samples, whatever holds them.

#include "history.hpp"

namespace gaugeway::history {
namespace {

/// The last block that begins at or before `wanted`, by bisection that steps over lost blocks.
uint32_t find_block(const gw_history& history, uint32_t wanted) {
  uint32_t low = history.first_block;
  uint32_t high = history.last_block;
  while (low < high) {
    const uint32_t middle = high - (high - low) / 2;
    uint32_t block = middle;
    uint32_t number = 0;
    while (block <= high && !history.medium->first_number(history, block, number)) ++block;
    if (block <= high && number <= wanted) {
      low = block;
    } else {
      high = middle - 1;
    }
  }
  return low;
}

bool walk(const gw_history& history, uint32_t wanted, Cursor& cursor) {
  if (cursor.block < history.first_block) cursor = {.block = find_block(history, wanted)};
  while (cursor.block <= history.last_block) {
    if (!history.medium->read(history, cursor)) {
      cursor = {.block = cursor.block + 1};
    } else if (cursor.coder.last().number >= wanted) {
      return true;
    }
  }
  return false;
}

}  // namespace

bool read_from(const gw_history& history, uint32_t wanted, Cursor& cursor) {
  if (wanted < history.oldest) wanted = history.oldest;
  if (!walk(history, wanted, cursor)) return false;
  if (cursor.coder.last().number == wanted) return true;
  // A gateway never asks for a gap again, so a passing fault must not make one: look twice.
  cursor = {};
  return walk(history, wanted, cursor);
}

}  // namespace gaugeway::history

namespace protocol = gaugeway::protocol;

gw_history_status gw_history_add(gw_history* history, const uint8_t* packet, size_t size) {
  if (history->medium == nullptr) return GW_HISTORY_NOT_OPEN;
  protocol::HistorySample sample;
  if (protocol::decode(packet, size, sample.packet) != protocol::DecodeStatus::kOk ||
      sample.packet.version > protocol::kLatestVersion) {
    return GW_HISTORY_BAD_PACKET;
  }
  sample.number = history->next + history->lost;
  if (sample.number == UINT32_MAX) return GW_HISTORY_NO_NUMBERS;
  history->uptime_ms += sample.packet.uptime_ms - static_cast<uint32_t>(history->uptime_ms);
  sample.uptime_ms = history->uptime_ms;
  sample.boot_id = history->boot_id;
  // `next` is sent to gateways, so it moves only when a later boot would find it again.
  if (!history->medium->append(*history, sample)) {
    ++history->lost;
    return GW_HISTORY_FLASH_FAILED;
  }
  history->next = sample.number + 1;
  history->lost = 0;
  return GW_HISTORY_OK;
}

uint32_t gw_history_log_id(const gw_history* history) {
  return history->log_id;
}

uint32_t gw_history_boot_id(const gw_history* history) {
  return history->boot_id;
}

uint32_t gw_history_oldest(const gw_history* history) {
  return history->oldest < history->next ? history->oldest : history->next;
}

uint32_t gw_history_next(const gw_history* history) {
  return history->next;
}

uint32_t gw_history_capacity(const gw_history* history) {
  return history->capacity;
}
