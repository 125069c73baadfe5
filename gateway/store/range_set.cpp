#include "store/range_set.hpp"

#include <algorithm>

namespace gaugeway::store {

void RangeSet::add(Range range) {
  if (range.size() <= 0) return;
  const auto first = std::find_if(ranges_.begin(), ranges_.end(),
                                  [&range](Range held) { return held.end >= range.begin; });
  auto last = first;
  for (; last != ranges_.end() && last->begin <= range.end; ++last) {
    range = {std::min(range.begin, last->begin), std::max(range.end, last->end)};
  }
  ranges_.insert(ranges_.erase(first, last), range);
}

int64_t RangeSet::missing(Range range) const {
  int64_t count = range.size();
  for (const Range held : ranges_) {
    count -=
        std::max<int64_t>(std::min(held.end, range.end) - std::max(held.begin, range.begin), 0);
  }
  return count;
}

std::vector<Range> RangeSet::gaps(int64_t end) const {
  std::vector<Range> found;
  int64_t next = 0;
  for (const Range held : ranges_) {
    if (held.begin >= end) break;
    if (held.begin > next) found.push_back({next, held.begin});
    next = held.end;
  }
  if (next < end) found.push_back({next, end});
  return found;
}

}  // namespace gaugeway::store
