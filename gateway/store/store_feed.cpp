#include "store/store_feed.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "store/findings.hpp"
#include "store/schema.hpp"

namespace gaugeway::store {
namespace {

/// Serving the newest samples first splits a cursor. Beyond this it is served in order.
constexpr size_t kMaxGaps = 16;
constexpr size_t kMaxRefusalBytes = 4096;
/// A finding takes the memory of about ten samples.
constexpr int64_t kMaxFindings = 256;

}  // namespace

void StoreFeed::set_takes(SinkCursor::Takes takes) {
  using enum SinkCursor::Takes;
  SinkCursor& cursor = store_.cursor;
  if (takes == cursor.takes) return;
  if (cursor.takes == kNothing) cursor.past.add({cursor.revision, newest_revision(store_.db) + 1});
  if (cursor.takes == kFindings) {
    for (const auto& [id, series] : store_.series) cursor.done[id].add({0, series.committed()});
  }
  cursor.takes = takes;
  changed_ = true;
}

int64_t StoreFeed::end_of(const Series& series, Reach reach) const {
  if (reach == Reach::kSettledOnDisk) return Series::load(store_.db, series.device()).settled();
  return std::min(series.committed(), reach == Reach::kSettled ? series.settled() : INT64_MAX);
}

std::vector<StoreFeed::Slice> StoreFeed::choose(int64_t limit, Reach reach) {
  if (store_.cursor.takes != SinkCursor::Takes::kAll) return {};
  std::vector<std::pair<DeviceId, std::vector<Range>>> owed;
  int64_t backlog = 0;
  for (const auto& [device, series] : store_.series) {
    std::vector<Range> gaps = store_.cursor.done[device].gaps(end_of(series, reach));
    for (const Range gap : gaps) backlog += gap.size();
    if (!gaps.empty()) owed.emplace_back(device, std::move(gaps));
  }
  const auto next = std::find_if(owed.begin(), owed.end(),
                                 [this](const auto& entry) { return entry.first > last_served_; });
  std::rotate(owed.begin(), next, owed.end());

  std::vector<Slice> slices;
  if (backlog > limit) {
    // Up to half of the batch goes to what has just come, so that dashboards stay live.
    const int64_t share = limit / 2 / std::ssize(owed);
    for (auto& [device, gaps] : owed) {
      Range& newest = gaps.back();
      const bool is_live = newest.end == store_.series.at(device).committed();
      if (share == 0 || !is_live || gaps.size() > kMaxGaps) continue;
      slices.push_back({device, {std::max(newest.begin, newest.end - share), newest.end}});
      newest.end = slices.back().numbers.begin;
      limit -= slices.back().numbers.size();
    }
  }
  for (const auto& [device, gaps] : owed) {
    for (const Range gap : gaps) {
      const int64_t count = std::min(gap.size(), limit);
      if (count <= 0) continue;
      slices.push_back({device, {gap.begin, gap.begin + count}});
      limit -= count;
      last_served_ = device;
    }
  }
  return slices;
}

Batch StoreFeed::load(int64_t limit, Reach reach) {
  Batch batch;
  out_finding_devices_.clear();
  out_past_.clear();
  out_revision_ = store_.cursor.revision;
  const int64_t share = store_.cursor.takes == SinkCursor::Takes::kAll ? (limit + 1) / 2 : limit;
  for (StoredFinding& stored :
       findings_after(store_.db, out_revision_, std::min(share, kMaxFindings))) {
    const auto device = store_.devices.find(stored.device);
    if (device == store_.devices.end()) damaged("a finding belongs to no device");
    out_past_.push_back(store_.cursor.past.missing({stored.revision, stored.revision + 1}) == 0);
    batch.findings.push_back({device->second.name, std::move(stored.finding)});
    out_finding_devices_.push_back(stored.device);
    out_revision_ = stored.revision;
  }
  out_ = choose(limit - std::ssize(batch.findings), reach);
  for (Slice& slice : out_) {
    Batch::Samples samples{store_.devices.at(slice.device).name};
    const auto fault =
        store_.series.at(slice.device).read(store_.db, {slice.numbers}, [&samples](auto records) {
          samples.records.insert(samples.records.end(), records.begin(), records.end());
        });
    slice.unreadable = slice.numbers.size() - std::ssize(samples.records);
    if (fault) {
      log::error("skipping {} samples of {}: {}", slice.unreadable, samples.device,
                 fault->explain(store_.file).message);
    }
    if (!samples.records.empty()) batch.samples.push_back(std::move(samples));
  }
  return batch;
}

bool StoreFeed::note_feeding() const {
  if (store_.feeding) return true;
  try {
    Transaction transaction(store_.db);
    // SQLite writes nothing for a value that stays the same.
    set_meta(store_.db, "feeding", false);
    set_meta(store_.db, "feeding", true);
    transaction.commit();
    store_.feeding = true;
  } catch (const Fault& fault) {
    log::debug("{}", fault.explain(store_.file).message);
  }
  return store_.feeding;
}

Result<Batch> StoreFeed::take(size_t limit) {
  const auto count = static_cast<int64_t>(std::clamp<size_t>(limit, 1, 1'000'000));
  try {
    while (true) {
      // While a batch keeps failing, the samples after it stay free to follow a clock step.
      Batch batch = load(count, resending_ ? Reach::kSettled : Reach::kAll);
      // A disk that cannot be written holds back only the samples whose times could yet change.
      if (!batch.empty() && !note_feeding()) batch = load(count, Reach::kSettledOnDisk);
      if (!batch.empty() || (out_.empty() && !resending_)) return batch;
      delivered();
    }
  } catch (const Fault& fault) {
    give_back(false);
    return fault.explain(store_.file);
  }
}

void StoreFeed::settle_batch() {
  if (times_are_free_) return;
  for (const Slice& slice : out_) store_.series.at(slice.device).settle(slice.numbers.end);
  for (const DeviceId device : out_finding_devices_) {
    Series& series = store_.series.at(device);
    series.settle(series.committed());
  }
}

void StoreFeed::delivered() {
  for (const Slice& slice : out_) {
    RangeSet& done = store_.cursor.done[slice.device];
    // Those that the size cap took while they were out have been counted as lost, and are not.
    store_.cursor.lost += slice.unreadable - (slice.numbers.size() - done.missing(slice.numbers));
    done.add(slice.numbers);
  }
  changed_ = changed_ || !out_.empty() || !out_finding_devices_.empty();
  store_.cursor.revision = std::max(store_.cursor.revision, out_revision_);
  give_back(true);
  resending_ = false;
}

void StoreFeed::give_back(bool may_have_arrived) {
  if (may_have_arrived) settle_batch();
  resending_ = may_have_arrived;
  times_are_free_ = false;
  out_.clear();
  out_finding_devices_.clear();
  out_revision_ = 0;
}

void StoreFeed::set_aside(std::string_view text, std::string_view reason, size_t count) {
  store_.cursor.set_aside += static_cast<int64_t>(count);
  if (std::ssize(refusals_) == kRefusalsKept) refusals_.erase(refusals_.begin());
  refusals_.push_back({sink_, std::string(reason.substr(0, kMaxRefusalBytes)),
                       std::string(text.substr(0, kMaxRefusalBytes))});
  changed_ = true;
}

void StoreFeed::save() const {
  save_cursor(store_.db, sink_, store_.cursor);
  memo_.save(store_.db);
  for (const Refusal& refusal : refusals_) save_refusal(store_.db, refusal);
}

void StoreFeed::mark_saved() {
  refusals_.clear();
  memo_.mark_saved();
  changed_ = false;
}

}  // namespace gaugeway::store
