#include "store/restamp.hpp"

#include "store/findings.hpp"
#include "store/wall_times.hpp"

namespace gaugeway::store {

std::optional<int64_t> restamp(Database& db, Series& series, int64_t step_ms) {
  const int64_t settled = series.settled();
  if (settled >= series.size()) return std::nullopt;
  // A block that lands after this time collides with nothing, and only its header changes.
  auto occupied_until = db.integer(
      "SELECT max(max_wall) FROM blocks WHERE device = ? AND first < ?", series.device(), settled);
  std::optional<int64_t> from_clock_ms;
  int64_t last_wall_ms = series.last().value().sample.at.wall_ms + step_ms;
  WallTimes times;
  for (const Block& block :
       find_blocks(db, series.device(), {.numbers = {settled, series.size()}})) {
    const int64_t kept = std::max<int64_t>(settled - block.numbers.begin, 0);
    if (block.raw_bytes == 0 || (kept == 0 && block.min_wall_ms + step_ms > occupied_until)) {
      if (kept > 0) continue;
      shift_block(db, block, step_ms);
      if (!from_clock_ms) from_clock_ms = block.first_clock_ms;
      continue;
    }
    std::vector<Record> records = load_samples(db, block);
    for (Record& record : std::span(records).subspan(kept)) {
      analytics::Moment& at = record.sample.at;
      at.wall_ms = times.claim(db, series, settled, at.wall_ms + step_ms);
      if (!from_clock_ms) from_clock_ms = at.clock_ms;
    }
    save_block(db, series.device(), block.numbers.begin, pack_block(records));
    const int64_t end_wall_ms = records.back().sample.at.wall_ms;
    occupied_until = std::max(occupied_until, std::optional(end_wall_ms));
    if (block.numbers.end == series.size()) last_wall_ms = end_wall_ms;
  }
  if (!from_clock_ms) return std::nullopt;
  shift_findings(db, series.device(), *from_clock_ms, step_ms);
  series.measure_extent(db, last_wall_ms);
  return from_clock_ms;
}

}  // namespace gaugeway::store
