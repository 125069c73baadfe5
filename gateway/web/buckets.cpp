#include "web/buckets.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>

#include "base/fields.hpp"

namespace gaugeway::web {
namespace {

using Row = Buckets::Row;

/// A silence is a gap if it lasts this many of the intervals on either side of it.
constexpr int64_t kIntervalsInGap = 3;
constexpr size_t kNeighbours = 5;

void tally(Buckets::Tally& to, const store::Spread& spread, int64_t count) {
  to.count += count;
  to.sum += static_cast<double>(spread.mean) * static_cast<double>(count);
  to.min = std::min(to.min, spread.min);
  to.max = std::max(to.max, spread.max);
}

/// The lower one. `values` must not be empty.
int64_t median(std::span<const int64_t> values) {
  std::vector<int64_t> sorted(values.begin(), values.end());
  std::sort(sorted.begin(), sorted.end());
  return sorted[(sorted.size() - 1) / 2];
}

/// The time from sample to sample at each row: a device may change its pace.
std::vector<int64_t> intervals_ms(const std::vector<Row>& rows) {
  std::vector<int64_t> intervals;
  for (size_t i = 0; i < rows.size(); ++i) {
    const Row& row = rows[i];
    int64_t interval = INT64_MAX;
    if (row.count > 1) {
      interval = (row.last_wall_ms - row.first_wall_ms) / (row.count - 1);
    } else {
      if (i > 0) interval = row.first_wall_ms - rows[i - 1].last_wall_ms;
      if (i + 1 < rows.size()) {
        interval = std::min(interval, rows[i + 1].first_wall_ms - row.last_wall_ms);
      }
    }
    intervals.push_back(std::max<int64_t>(interval, 0));
  }
  return intervals;
}

int64_t interval_ms(const store::Block& block) {
  return (block.max_wall_ms - block.min_wall_ms) / std::max<int64_t>(block.numbers.size() - 1, 1);
}

/// The blocks in the order in which their samples are worth unpacking, as far as any is: those
/// that the span cuts, and then those that may hide a gap of a bucket or more, the widest first.
std::vector<size_t> worth_unpacking(const std::vector<store::Block>& blocks, const Span& span) {
  std::vector<int64_t> intervals(blocks.size());
  std::transform(blocks.begin(), blocks.end(), intervals.begin(), interval_ms);
  std::multimap<int64_t, size_t, std::greater<>> by_worth;
  for (size_t i = 0; i < blocks.size(); ++i) {
    const store::Block& block = blocks[i];
    const size_t from = i - std::min(i, kNeighbours);
    const size_t count = std::min(2 * kNeighbours + 1, blocks.size() - from);
    const int64_t usual_ms = median(std::span(intervals).subspan(from, count));
    const int64_t unexplained_ms = (intervals[i] - usual_ms) * (block.numbers.size() - 1);
    if (block.min_wall_ms < span.from_wall_ms || block.max_wall_ms > span.to_wall_ms) {
      by_worth.emplace(INT64_MAX, i);
    } else if (unexplained_ms >= span.bucket_ms()) {
      by_worth.emplace(unexplained_ms, i);
    }
  }
  std::vector<size_t> order;
  for (const auto& [worth, index] : by_worth) order.push_back(index);
  return order;
}

std::vector<bool> choose_unpacked(const std::vector<store::Block>& blocks, const Span& span,
                                  int64_t budget) {
  std::vector<bool> chosen;
  int64_t raw = 0;
  for (const store::Block& block : blocks) {
    chosen.push_back(block.raw_bytes > 0);
    if (block.raw_bytes > 0) raw += block.numbers.size();
  }
  if (raw <= budget) return chosen;
  chosen.assign(blocks.size(), false);
  for (const size_t index : worth_unpacking(blocks, span)) {
    if (blocks[index].raw_bytes == 0 || budget <= 0) continue;
    chosen[index] = true;
    budget -= blocks[index].numbers.size();
  }
  return chosen;
}

}  // namespace

Row* Buckets::place(int64_t first_wall_ms, int64_t last_wall_ms, int64_t count) {
  const int64_t middle = first_wall_ms + (last_wall_ms - first_wall_ms) / 2;
  if (middle < span_.from_wall_ms || middle > span_.to_wall_ms) return nullptr;
  const int64_t offset_ms = middle - span_.from_wall_ms;
  Row& row = buckets_[offset_ms / span_.bucket_ms()];
  row.count += count;
  row.first_wall_ms = std::min(row.first_wall_ms, first_wall_ms);
  row.last_wall_ms = std::max(row.last_wall_ms, last_wall_ms);
  row.offsets_ms += static_cast<double>(offset_ms) * static_cast<double>(count);
  return &row;
}

void Buckets::add(std::span<const Record> records) {
  std::array<const SampleField*, store::kSummaryFields.size()> fields{};
  for (size_t i = 0; i < fields.size(); ++i) fields[i] = &sample_field(store::kSummaryFields[i]);
  for (const Record& record : records) {
    Row* row = place(record.sample.at.wall_ms, record.sample.at.wall_ms, 1);
    for (size_t i = 0; row != nullptr && i < fields.size(); ++i) {
      if (const auto value = fields[i]->read(record.sample)) {
        tally(row->fields[i], {*value, *value, *value}, 1);
      }
    }
  }
}

void Buckets::add(const store::Block& block) {
  Row* row = place(block.min_wall_ms, block.max_wall_ms, block.numbers.size());
  if (row == nullptr) return;
  summarised_ = true;
  for (size_t i = 0; i < block.summary.size(); ++i) {
    if (const auto& spread = block.summary[i]) tally(row->fields[i], *spread, block.numbers.size());
  }
}

std::vector<Row> Buckets::rows() const {
  std::vector<Row> filled;
  std::copy_if(buckets_.begin(), buckets_.end(), std::back_inserter(filled),
               [](const Row& row) { return row.count > 0; });
  const std::vector<int64_t> intervals = intervals_ms(filled);
  std::vector<Row> rows;
  for (size_t i = 0; i < filled.size(); ++i) {
    if (i > 0) {
      const auto before = std::span(intervals).first(i).last(std::min(i, kNeighbours));
      const auto after = std::span(intervals).subspan(i, std::min(filled.size() - i, kNeighbours));
      const int64_t silence_ms = filled[i].first_wall_ms - filled[i - 1].last_wall_ms;
      if (silence_ms > std::max<int64_t>(span_.bucket_ms(), 1) &&
          silence_ms > kIntervalsInGap * std::max(median(before), median(after))) {
        rows.push_back({.first_wall_ms = filled[i - 1].last_wall_ms + silence_ms / 2});
      }
    }
    rows.push_back(filled[i]);
  }
  return rows;
}

void Buckets::describe(Json& json) const {
  const std::vector<Row> all = rows();
  Json times = Json::array();
  Json counts = Json::array();
  for (const Row& row : all) {
    times.add(row.count == 0 ? row.first_wall_ms
                             : span_.from_wall_ms +
                                   std::llround(row.offsets_ms / static_cast<double>(row.count)));
    counts.add(row.count);
  }
  Json fields = Json::object();
  for (size_t i = 0; i < store::kSummaryFields.size(); ++i) {
    const SampleField& field = sample_field(store::kSummaryFields[i]);
    Json min = Json::array();
    Json mean = Json::array();
    Json max = Json::array();
    for (const Row& row : all) {
      const Tally& each = row.fields[i];
      const bool known = each.count > 0;
      min.add(known ? Json::decimal(each.min, field.decimals) : Json());
      max.add(known ? Json::decimal(each.max, field.decimals) : Json());
      // A mean is finer than its samples, so it has one more decimal.
      mean.add(known ? Json::decimal(std::llround(10 * each.sum / static_cast<double>(each.count)),
                                     field.decimals + 1)
                     : Json());
    }
    fields.set(field.name, Json::object().set("min", min).set("mean", mean).set("max", max));
  }
  json.set("from_ms", span_.from_wall_ms).set("to_ms", span_.to_wall_ms);
  json.set("bucket_ms", span_.bucket_ms()).set("summarised", summarised_);
  json.set("time_ms", times).set("count", counts).set("fields", fields);
}

Result<Buckets> read_buckets(store::Reader& reader, store::DeviceId device, const Span& span,
                             int64_t most_unpacked) {
  const store::Series& series = reader.series(device);
  store::Selection selection{{0, series.sealed()}, span.from_wall_ms, span.to_wall_ms + 1};
  const auto blocks = reader.blocks(device, selection);
  if (!blocks) return blocks.error();

  Buckets buckets(span);
  const std::vector<bool> unpacked = choose_unpacked(*blocks, span, most_unpacked);
  std::vector<store::Range> ranges;
  for (size_t i = 0; i < blocks->size(); ++i) {
    const store::Block& block = (*blocks)[i];
    if (unpacked[i]) {
      ranges.push_back(block.numbers);
    } else {
      buckets.add(block);
    }
  }
  ranges.push_back({series.sealed(), series.size()});
  for (const store::Range& numbers : ranges) {
    selection.numbers = numbers;
    const Status status =
        reader.read(device, selection, [&](std::span<const Record> run) { buckets.add(run); });
    if (!status) return status.error();
  }
  return buckets;
}

}  // namespace gaugeway::web
