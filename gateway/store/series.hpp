#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>

#include "store/blocks.hpp"
#include "store/bookmark.hpp"

namespace gaugeway::store {

using SampleVisitor = std::function<void(std::span<const Record>)>;

/// One device's samples: the old ones in blocks, and the tail in memory, mirrored by the journal.
///
///     0 ... blocks ... sealed ... journal ... committed ... memory only ... size
class Series {
 public:
  /// As of its last seal.
  static Series load(Database& db, DeviceId device);
  explicit Series(DeviceId device) : device_(device) {}

  DeviceId device() const { return device_; }
  int64_t sealed() const { return sealed_; }
  int64_t committed() const { return committed_; }
  int64_t size() const { return size_; }
  const std::optional<Record>& last() const { return last_; }
  std::optional<int64_t> min_wall_ms() const { return min_wall_ms_; }
  std::optional<int64_t> max_wall_ms() const { return max_wall_ms_; }

  /// The samples below this number keep their wall time when the clock steps.
  int64_t settled() const { return settled_; }
  void settle(int64_t end) { settled_ = std::max(settled_, end); }

  const Bookmark& bookmark() const { return bookmark_; }
  void set_bookmark(Bookmark bookmark) { bookmark_ = std::move(bookmark); }
  /// How it differs from the committed one; empty if it does not.
  Bytes bookmark_change() const { return encode_change(committed_bookmark_, bookmark_); }

  void append(const Record& record);
  /// Counts in a block that was saved after the others. Its times are final. There must be no tail.
  void add_sealed(const PackedBlock& block, const Record& last);

  /// What the journal lacks, encoded. It lasts until the next change.
  ByteView uncommitted();
  void mark_committed();
  /// Takes back what `uncommitted` and `bookmark_change` once gave. It decodes no sample, so `last`
  /// is stale until `end_replay`.
  void replay(ByteView journalled, ByteView bookmark_change);
  void end_replay();

  /// Writes the tail as blocks. Once the transaction has committed, call `mark_sealed`.
  void write_blocks(Database& db) const;
  void mark_sealed();

  /// Writes what `load` reads, taking every sample as sealed.
  void save_extent(Database& db) const;
  /// Derives the extent anew, after blocks have moved in time.
  void measure_extent(Database& db, int64_t last_wall_ms);

  /// Visits the samples in order. A block that cannot be read is skipped, and the first such fault
  /// is returned.
  std::optional<Fault> read(Database& db, const Selection& selection,
                            const SampleVisitor& visit) const;

 private:
  void widen(int64_t min_wall_ms, int64_t max_wall_ms);
  void encode_fresh();

  DeviceId device_;
  int64_t sealed_ = 0;
  int64_t committed_ = 0;
  int64_t size_ = 0;
  int64_t settled_ = 0;
  std::optional<int64_t> min_wall_ms_;
  std::optional<int64_t> max_wall_ms_;
  std::optional<Record> last_;
  Bookmark bookmark_;
  Bookmark committed_bookmark_;

  Bytes tail_;  ///< Encoded runs, each after its length.
  size_t committed_bytes_ = 0;
  std::vector<Record> fresh_;  ///< The samples after `tail_`.
};

using SeriesMap = std::map<DeviceId, Series>;

}  // namespace gaugeway::store
