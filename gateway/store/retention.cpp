#include "store/retention.hpp"

#include <algorithm>

#include "store/schema.hpp"

namespace gaugeway::store {
namespace {

int64_t undelivered(const Block& block, const SinkCursors& cursors) {
  int64_t most = 0;
  for (const auto& [sink, cursor] : cursors) {
    most = std::max(most, cursor.missing(block.device, block.numbers));
  }
  return most;
}

}  // namespace

int64_t enforce_size_cap(Database& db, int64_t max_raw_bytes, SinkCursors& cursors) {
  constexpr int64_t kBlocksAtATime = 256;
  // Adding up the blocks reads the row of every one.
  if (database_bytes(db) <= max_raw_bytes) return 0;
  int64_t excess = total_raw_bytes(db) - max_raw_bytes;
  int64_t lost = 0;
  for (const bool delivered_only : {true, false}) {
    for (int64_t after = 0; excess > 0;) {
      const std::vector<Block> blocks = raw_blocks_after(db, after, kBlocksAtATime);
      if (blocks.empty()) break;
      after = blocks.back().id;
      for (const Block& block : blocks) {
        const int64_t owed = undelivered(block, cursors);
        if (excess <= 0 || (owed > 0 && delivered_only)) continue;
        drop_samples(db, block);
        excess -= block.raw_bytes;
        lost += owed;
        for (auto& [sink, cursor] : cursors) {
          cursor.lost += cursor.missing(block.device, block.numbers);
          cursor.done[block.device].add(block.numbers);
        }
      }
    }
  }
  return lost;
}

void thin_totals(Database& db, DeviceId device) {
  constexpr int64_t kDayMs = 86'400'000;
  const auto newest = db.integer(
      "SELECT max(start_clock) FROM findings WHERE device = ? AND kind = 'totals'", device);
  if (!newest) return;
  db.run(
      "DELETE FROM findings WHERE device = ?1 AND kind = 'totals' AND start_clock < ?2 AND"
      " start_clock NOT IN (SELECT max(start_clock) FROM findings WHERE device = ?1 AND"
      " kind = 'totals' GROUP BY start_clock / ?3)",
      device, *newest - 7 * kDayMs, kDayMs);
}

SinkCursor first_cursor(Database& db) {
  SinkCursor cursor;
  for (Rows rows = db.query("SELECT device, first, first + count FROM blocks WHERE raw_bytes = 0");
       rows.next();) {
    cursor.done[rows.integer(0)].add({rows.integer(1), rows.integer(2)});
  }
  return cursor;
}

}  // namespace gaugeway::store
