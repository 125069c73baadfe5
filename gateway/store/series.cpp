#include "store/series.hpp"

#include <algorithm>

#include "store/sample_codec.hpp"

namespace gaugeway::store {
namespace {

constexpr size_t kMaxFreshSamples = 256;
constexpr int64_t kBlocksAtATime = 256;

/// Visits those of `records`, numbered from `first`, that are selected.
void visit_selected(std::vector<Record> records, int64_t first, const Selection& selection,
                    const SampleVisitor& visit) {
  const auto index = [&](int64_t number) {
    return std::clamp<int64_t>(number - first, 0, std::ssize(records));
  };
  records.erase(records.begin() + index(selection.numbers.end), records.end());
  records.erase(records.begin(), records.begin() + index(selection.numbers.begin));
  std::erase_if(records, [&selection](const Record& record) {
    const int64_t wall_ms = record.sample.at.wall_ms;
    return wall_ms < selection.since_wall_ms || wall_ms >= selection.until_wall_ms;
  });
  if (!records.empty()) visit(records);
}

}  // namespace

Series Series::load(Database& db, DeviceId device) {
  Series series(device);
  Rows row = db.query(
      "SELECT samples, settled, min_wall, max_wall, last_sample, bookmark FROM extents"
      " WHERE device = ?",
      device);
  if (!row.next()) return series;
  series.sealed_ = series.committed_ = series.size_ = row.integer(0);
  series.settled_ = row.integer(1);
  if (series.settled_ < 0 || series.size_ < series.settled_ || series.size_ > kMaxSampleNumber) {
    damaged("a device has an impossible number of samples");
  }
  series.min_wall_ms_ = row.maybe_integer(2);
  series.max_wall_ms_ = row.maybe_integer(3);
  if (series.size_ > 0) series.last_ = decode_samples(row.blob(4), 0).back();
  series.committed_bookmark_ = series.bookmark_ = apply_change({}, row.blob(5));
  return series;
}

void Series::save_extent(Database& db) const {
  Bytes last;
  if (last_) encode_samples({&*last_, 1}, 0, last);
  db.run("REPLACE INTO extents VALUES(?, ?, ?, ?, ?, ?, ?)", device_, size_, settled_, min_wall_ms_,
         max_wall_ms_, last, encode_change({}, bookmark_));
}

void Series::measure_extent(Database& db, int64_t last_wall_ms) {
  min_wall_ms_ = db.integer("SELECT min(min_wall) FROM blocks WHERE device = ?", device_);
  max_wall_ms_ = db.integer("SELECT max(max_wall) FROM blocks WHERE device = ?", device_);
  if (last_) last_->sample.at.wall_ms = last_wall_ms;
}

void Series::widen(int64_t min_wall_ms, int64_t max_wall_ms) {
  min_wall_ms_ = std::min(min_wall_ms_.value_or(min_wall_ms), min_wall_ms);
  max_wall_ms_ = std::max(max_wall_ms_.value_or(max_wall_ms), max_wall_ms);
}

void Series::append(const Record& record) {
  widen(record.sample.at.wall_ms, record.sample.at.wall_ms);
  last_ = record;
  ++size_;
  fresh_.push_back(record);
  if (fresh_.size() == kMaxFreshSamples) encode_fresh();
}

void Series::add_sealed(const PackedBlock& block, const Record& last) {
  widen(block.min_wall_ms, block.max_wall_ms);
  last_ = last;
  settled_ = sealed_ = committed_ = size_ += block.count;
}

void Series::encode_fresh() {
  if (fresh_.empty()) return;
  Bytes run;
  encode_samples(fresh_, 0, run);
  put_bytes(tail_, run);
  // The room that a burst took would otherwise stay with every device until the seal.
  fresh_ = std::vector<Record>();
}

ByteView Series::uncommitted() {
  encode_fresh();
  return ByteView(tail_).subspan(committed_bytes_);
}

void Series::mark_committed() {
  committed_bytes_ = tail_.size();
  committed_ = size_ - std::ssize(fresh_);
  committed_bookmark_ = bookmark_;
}

void Series::replay(ByteView journalled, ByteView bookmark_change) {
  Extent extent;
  for (ByteReader in(journalled); !in.done();) measure_samples(in.get_bytes(), extent);
  bookmark_ = apply_change(bookmark_, bookmark_change);
  if (extent.count > 0) widen(extent.min_wall_ms, extent.max_wall_ms);
  size_ += extent.count;
  tail_.insert(tail_.end(), journalled.begin(), journalled.end());
  mark_committed();
}

void Series::end_replay() {
  ByteView run;
  for (ByteReader in(tail_); !in.done();) run = in.get_bytes();
  if (!run.empty()) last_ = decode_samples(run, 0).back();
}

void Series::write_blocks(Database& db) const {
  int64_t first = sealed_;
  std::vector<Record> block;
  read(db, {.numbers = {sealed_, size_}}, [&](std::span<const Record> records) {
    for (const Record& record : records) {
      block.push_back(record);
      if (block.size() < kMaxRunSamples && first + std::ssize(block) < size_) continue;
      save_block(db, device_, first, pack_block(block));
      first += std::ssize(block);
      block.clear();
    }
  });
}

void Series::mark_sealed() {
  sealed_ = committed_ = size_;
  committed_bytes_ = 0;
  tail_ = Bytes();
  fresh_ = std::vector<Record>();
}

std::optional<Fault> Series::read(Database& db, const Selection& selection,
                                  const SampleVisitor& visit) const {
  std::optional<Fault> first_fault;
  for (Selection rest = selection; rest.numbers.begin < std::min(sealed_, rest.numbers.end);) {
    rest.numbers.end = std::min(sealed_, rest.numbers.end);
    const std::vector<Block> blocks = find_blocks(db, device_, rest, kBlocksAtATime);
    if (blocks.empty()) break;
    for (const Block& block : blocks) {
      std::vector<Record> records;
      try {
        if (block.raw_bytes > 0) records = load_samples(db, block);
      } catch (const Fault& fault) {
        if (fault.kind() != Fault::Kind::kDamaged) throw;
        if (!first_fault) first_fault = fault;
      }
      visit_selected(std::move(records), block.numbers.begin, selection, visit);
    }
    rest.numbers.begin = blocks.back().numbers.end;
  }
  int64_t first = sealed_;
  for (ByteReader in(tail_); !in.done() && first < selection.numbers.end;) {
    const ByteView run = in.get_bytes();
    const auto count = static_cast<int64_t>(count_samples(run));
    if (first + count > selection.numbers.begin) {
      visit_selected(decode_samples(run, 0), first, selection, visit);
    }
    first += count;
  }
  if (first < selection.numbers.end) visit_selected(fresh_, first, selection, visit);
  return first_fault;
}

}  // namespace gaugeway::store
