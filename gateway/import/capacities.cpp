#include "import/capacities.hpp"

#include <algorithm>
#include <cmath>

#include "base/time.hpp"

namespace gaugeway::import {
namespace {

bool has_rising_times(const std::vector<CycleRow>& rows) {
  const auto falls = [](const CycleRow& a, const CycleRow& b) { return b.time_ms < a.time_ms; };
  return rows[0].time_ms && std::ranges::adjacent_find(rows, falls) == rows.end() &&
         (rows.size() == 1 || rows.back().time_ms > rows[0].time_ms);
}

void check_known(const CycleRow& row, std::span<const Capacity> stored, const std::string& device) {
  const auto found = std::ranges::lower_bound(stored, row.cycle, {}, &Capacity::cycle);
  if (found->cycle != row.cycle) {
    refuse(
        "{} already has cycles up to {}, but not {}. A device's history only grows forwards: "
        "import the whole table under a new name",
        device, stored.back().cycle, row.cycle);
  }
  if (std::abs(found->mah - row.mah) > found->mah / 10'000) {
    refuse("cycle {} has {} mAh, but {} already has it with {} mAh. Import it under a new name",
           row.cycle, row.mah, device, found->mah);
  }
}

}  // namespace

std::vector<Capacity> new_capacities(CycleTable table, std::span<const Capacity> stored,
                                     const Options& options, Report& report) {
  std::vector<CycleRow>& rows = table.rows;
  if (rows[0].cycle == 0) {
    rows.erase(rows.begin());
    ++report.skipped;
    report.notes.emplace_back("skipped cycle 0: cycles count from 1");
    if (rows.empty()) refuse("it has no cycle after 0");
  }
  const bool timed = has_rising_times(rows) && (stored.empty() || stored.back().timed);
  if (!timed && !stored.empty() && stored.back().timed && rows.back().cycle > stored.back().cycle) {
    refuse("the stored cycles of {} have times, and these have none", options.device);
  }
  // Rows without times stand a millisecond apart, which is no pace that could pass as measured.
  const auto time_ms = [timed](const CycleRow& row) {
    return timed ? row.time_ms.value() : row.cycle;
  };
  int64_t origin_ms = wall_now_ms() - time_ms(rows.back());
  report.time_basis = "ending now; --start sets the beginning";
  if (timed && table.origin_ms) {
    origin_ms = *table.origin_ms;
    report.time_basis = "the file's dates";
  } else if (timed && !stored.empty()) {
    origin_ms = stored[0].at.wall_ms - stored[0].at.clock_ms;
    report.time_basis = "continuing the times of the last import";
  } else if (options.start_wall_ms) {
    origin_ms = *options.start_wall_ms - time_ms(rows[0]);
    report.time_basis = "--start";
  }

  std::vector<Capacity> added;
  std::optional<analytics::Moment> last;
  if (!stored.empty()) last = stored.back().at;
  for (const CycleRow& row : rows) {
    if (!stored.empty() && row.cycle <= stored.back().cycle) {
      check_known(row, stored, options.device);
      ++report.already_stored;
      continue;
    }
    analytics::Moment at{origin_ms + time_ms(row), time_ms(row)};
    if (last)
      at = {std::max(at.wall_ms, last->wall_ms + 1), std::max(at.clock_ms, last->clock_ms + 1)};
    last = at;
    added.push_back({row.cycle, row.mah, at, timed});
  }
  if (timed) {
    report.first_wall_ms = origin_ms + time_ms(rows[0]);
    report.last_wall_ms = origin_ms + time_ms(rows.back());
  } else {
    report.time_basis = "none, so remaining life is given in cycles and not in days";
  }
  return added;
}

}  // namespace gaugeway::import
