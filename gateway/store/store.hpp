#pragma once

#include <set>

#include "base/descriptor.hpp"
#include "store/reader.hpp"
#include "store/settings.hpp"
#include "store/store_feed.hpp"
#include "store/wall_times.hpp"

namespace gaugeway::store {

/// The store's one writer. Changes gather in memory until `commit`. A call that fails leaves the
/// disk as it was and keeps the changes for the next one. docs/store.md gives the design.
class Store final : public Reader {
 public:
  /// About 15 MB: what is held while the disk refuses to be written.
  static constexpr int64_t kMaxUncommitted = 1'000'000;

  /// Creates the folder and the store if they are missing.
  static Result<std::unique_ptr<Store>> open(const std::filesystem::path& data_dir,
                                             const Settings& settings);

  /// Another writer has the store at this moment.
  static bool in_use(const std::filesystem::path& data_dir);

  /// Deletes the store, unless it is in use.
  static Status remove(const std::filesystem::path& data_dir);

  /// Adds a device whose id is 0, or replaces the one that has the id. Returns the id.
  DeviceId put_device(Device device);
  /// These are saved with the next seal.
  void count_malformed(DeviceId device) { ++devices_.at(device).malformed; }
  void count_duplicate(DeviceId device) { ++devices_.at(device).duplicates; }

  /// Moves the record's wall time on to a millisecond that the device has free, if need be.
  /// Fails when kMaxUncommitted samples are waiting.
  Status append(DeviceId device, Record& record);
  /// It is committed together with the samples appended so far.
  void put_bookmark(DeviceId device, Bookmark bookmark);
  void put_finding(DeviceId device, Finding finding);
  /// `state` covers every sample appended so far.
  void put_checkpoint(DeviceId device, Bytes state);

  /// Adds all of a finished Stage or none of it, and seals. A writer that is `collecting` refuses
  /// one for a device that has an address, because it may hold that device's analytics in memory.
  Status adopt(const Descriptor& stage, bool collecting);

  int64_t uncommitted() const { return uncommitted_; }
  int64_t unsealed() const { return unsealed_; }

  Status commit();

  /// Commits, packs the journal into blocks and enforces the size cap.
  Status seal();

  /// Seals, and returns the free pages to the file system. The last call before the store goes.
  Status close();

  /// The last failure was damage, so writing on would do harm.
  bool is_damaged() const { return last_fault_ == Fault::Kind::kDamaged; }

  /// The wall offset that the unsettled samples were stamped with, if they are from this boot.
  std::optional<int64_t> clock_offset_ms(const std::string& boot_id) const;

  /// Records the wall offset of the samples to come. If it is a new one for the same boot, the
  /// clock has stepped, and the unsettled samples move with it. Returns, for each device, the
  /// `clock_ms` from which they did.
  Result<std::map<DeviceId, int64_t>> set_clock(const std::string& boot_id, int64_t offset_ms);

  /// Fixes the wall time of every sample so far.
  void settle();
  /// The same for one device. It is committed together with the samples.
  void settle(DeviceId device);

  /// The queue of the sink with this name. It lasts as long as the store, and another call changes
  /// what it holds.
  Result<Feed*> feed(const std::string& sink, Feed::Content content = Feed::Content::kAll);
  /// What `feed` has returned.
  StoreFeed& own_feed(const std::string& sink) { return feeds_.at(sink); }
  /// The sink is no longer configured: nothing waits for it until `feed` is called again. A commit
  /// of samples does this to every sink that has no feed.
  void retire(const std::string& sink);
  int64_t backlog(const std::string& sink) const { return cursors_.at(sink).backlog(series_); }

  /// Changes whenever a finding of the device is committed.
  int64_t findings_version(DeviceId device) const;

 private:
  Store(const std::filesystem::path& file, Descriptor lock, const Settings& settings);

  StoreFeed& open_feed(const std::string& sink);
  void write_changes();
  void write_blocks();
  void trim();

  Descriptor lock_;
  Settings settings_;
  std::string boot_id_;
  int64_t offset_ms_ = 0;
  bool feeding_ = false;  ///< See StoreFeed::Parts.
  std::map<DeviceId, WallTimes> wall_times_;
  std::map<std::string, StoreFeed> feeds_;
  std::map<DeviceId, int64_t> findings_versions_;

  std::set<DeviceId> changed_devices_;
  std::set<DeviceId> newly_settled_;
  std::vector<std::pair<DeviceId, Finding>> new_findings_;
  std::map<DeviceId, Checkpoint> new_checkpoints_;
  bool new_bookmarks_ = false;
  int64_t uncommitted_ = 0;
  int64_t unsealed_ = 0;
};

}  // namespace gaugeway::store
