#include "store/store.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <cstring>

#include "base/log.hpp"
#include "store/findings.hpp"
#include "store/journal.hpp"
#include "store/restamp.hpp"
#include "store/retention.hpp"
#include "store/schema.hpp"
#include "store/stage.hpp"

namespace gaugeway::store {
namespace {

Descriptor lock_folder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    const bool full = error == std::errc::no_space_on_device;
    throw Fault(full ? Fault::Kind::kFull : Fault::Kind::kDenied, error.message());
  }
  Descriptor lock(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!lock) throw Fault(Fault::Kind::kDenied, std::strerror(errno));
  if (flock(lock.get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) throw Fault(Fault::Kind::kOther, std::strerror(errno));
    throw Fault(Fault::Kind::kLocked, "another gaugeway is writing to it");
  }
  return lock;
}

/// Holds what `extents.settled` cannot, until the next seal.
std::string settled_key(DeviceId device) {
  return fmt::format("settled/{}", device);
}

}  // namespace

Result<std::unique_ptr<Store>> Store::open(const std::filesystem::path& data_dir,
                                           const Settings& settings) {
  const std::filesystem::path file = database_file(data_dir);
  try {
    std::unique_ptr<Store> store(new Store(file, lock_folder(file.parent_path()), settings));
    if (store->damage_) return *store->damage_;
    return store;
  } catch (const Fault& fault) {
    return fault.explain(file);
  }
}

bool Store::in_use(const std::filesystem::path& data_dir) {
  const Descriptor folder(::open(data_dir.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  return folder && flock(folder.get(), LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

Status Store::remove(const std::filesystem::path& data_dir) {
  const std::filesystem::path file = database_file(data_dir);
  try {
    const Descriptor lock = lock_folder(file.parent_path());
    for (const char* suffix : {"-wal", "-shm", ""}) {
      std::error_code error;
      std::filesystem::remove(file.string() + suffix, error);
      if (error) throw Fault(Fault::Kind::kDenied, error.message());
    }
    return {};
  } catch (const Fault& fault) {
    return fault.explain(file);
  }
}

Store::Store(const std::filesystem::path& file, Descriptor lock, const Settings& settings)
    : Reader(file, open_for_writing(file, settings.check_at_open)),
      lock_(std::move(lock)),
      settings_(settings) {
  if (Rows row = get_meta(*db_, "boot_id"); row.next()) boot_id_ = row.text(0);
  if (Rows row = get_meta(*db_, "wall_offset_ms"); row.next()) offset_ms_ = row.integer(0);
  // A run that was killed while it fed a sink did not record how far it had gone.
  if (Rows row = get_meta(*db_, "feeding"); row.next()) feeding_ = row.integer(0) != 0;
  if (feeding_) settle();
  for (auto& [id, series] : series_) {
    unsealed_ += series.size() - series.sealed();
    if (Rows row = get_meta(*db_, settled_key(id)); row.next()) {
      series.settle(std::min(row.integer(0), series.size()));
    }
  }
  if (damage_) return;
  secure_log(*db_);
  // From here on a foreign lock must not stall the event loop: the next commit tries again.
  db_->script("PRAGMA busy_timeout = 100");
}

DeviceId Store::put_device(Device device) {
  if (device.id == 0) device.id = devices_.empty() ? 1 : devices_.rbegin()->first + 1;
  const DeviceId id = device.id;
  if (devices_[id] != device) changed_devices_.insert(id);
  devices_[id] = std::move(device);
  series_.try_emplace(id, id);
  return id;
}

Status Store::append(DeviceId device, Record& record) {
  if (uncommitted_ >= kMaxUncommitted) {
    return fail("{} samples are already waiting for the store to take them", uncommitted_);
  }
  return guarded([&] {
    Series& series = series_.at(device);
    int64_t& wall_ms = record.sample.at.wall_ms;
    wall_ms = wall_times_[device].claim(*db_, series, series.size(), wall_ms);
    series.append(record);
    ++uncommitted_;
    ++unsealed_;
    return Status();
  });
}

void Store::put_bookmark(DeviceId device, Bookmark bookmark) {
  series_.at(device).set_bookmark(std::move(bookmark));
  new_bookmarks_ = true;
}

void Store::put_finding(DeviceId device, Finding finding) {
  new_findings_.emplace_back(device, std::move(finding));
}

void Store::put_checkpoint(DeviceId device, Bytes state) {
  new_checkpoints_[device] = {series(device).size(), std::move(state)};
}

void Store::write_changes() {
  for (const auto& [sink, cursor] : cursors_) {
    if (uncommitted_ == 0 || feeds_.contains(sink)) continue;
    open_feed(sink).set_takes(SinkCursor::Takes::kNothing);
  }
  const bool fed = std::any_of(feeds_.begin(), feeds_.end(),
                               [](const auto& entry) { return entry.second.changed(); });
  if (!fed && uncommitted_ == 0 && changed_devices_.empty() && new_findings_.empty() &&
      new_checkpoints_.empty() && !new_bookmarks_ && newly_settled_.empty()) {
    return;
  }
  Transaction transaction(*db_);
  for (const DeviceId id : changed_devices_) save_device(*db_, devices_.at(id));
  write_journal(*db_, series_);
  for (const DeviceId id : newly_settled_) set_meta(*db_, settled_key(id), series(id).settled());
  for (const auto& [id, finding] : new_findings_) save_finding(*db_, id, finding);
  for (const auto& [id, checkpoint] : new_checkpoints_) {
    db_->run("REPLACE INTO analysis VALUES(?, ?, ?)", id, checkpoint.samples, checkpoint.state);
  }
  for (const auto& [sink, feed] : feeds_) {
    if (feed.changed()) feed.save();
  }
  transaction.commit();

  for (auto& [id, series] : series_) series.mark_committed();
  for (auto& [sink, feed] : feeds_) feed.mark_saved();
  for (const auto& [id, finding] : new_findings_) ++findings_versions_[id];
  changed_devices_.clear();
  newly_settled_.clear();
  new_findings_.clear();
  new_checkpoints_.clear();
  new_bookmarks_ = false;
  uncommitted_ = 0;
}

void Store::write_blocks() {
  write_changes();
  Transaction transaction(*db_);
  // First, so that the blocks can take its pages.
  clear_journal(*db_);
  db_->run("DELETE FROM meta WHERE key GLOB 'settled/*'");
  const auto saved_devices = load_devices(*db_);
  for (const auto& [id, series] : series_) {
    const auto saved = saved_devices.find(id);
    if (saved == saved_devices.end() || saved->second != devices_.at(id)) {
      save_device(*db_, devices_.at(id));
    }
    series.write_blocks(*db_);
    const Series before = Series::load(*db_, id);
    if (before.size() != series.size() || before.settled() != series.settled() ||
        before.bookmark() != series.bookmark()) {
      series.save_extent(*db_);
    }
  }
  transaction.commit();
  for (auto& [id, series] : series_) series.mark_sealed();
  unsealed_ = 0;
}

void Store::trim() {
  Transaction transaction(*db_);
  for (const auto& [id, device] : devices_) {
    if (device.info) thin_totals(*db_, id);
  }
  SinkCursors cursors = cursors_;
  const int64_t lost = enforce_size_cap(*db_, settings_.max_raw_bytes, cursors);
  for (const auto& [sink, cursor] : cursors) {
    if (lost != 0 || cursor.takes != SinkCursor::Takes::kAll) save_cursor(*db_, sink, cursor);
  }
  transaction.commit();
  // The feeds refer to the elements.
  for (auto& [sink, cursor] : cursors) cursors_.at(sink) = std::move(cursor);
  if (lost == 0) return;
  log::warning(
      "the store is at its size cap, so {} samples were dropped before they could be delivered; "
      "their summaries remain. Bring the sink back, or raise --max-store-size",
      lost);
}

Status Store::adopt(const Descriptor& stage, bool collecting) {
  return guarded([&]() -> Status {
    write_blocks();
    Transaction transaction(*db_);
    const Scratch file(Descriptor(fcntl(stage.get(), F_DUPFD_CLOEXEC, 0)));
    const int64_t revision = newest_revision(*db_);
    const auto device = [&]() -> Result<Device> {
      try {
        return write_stage(*db_, file, devices_, collecting);
      } catch (const Fault& fault) {
        // A malformed stage must not pass for a damaged store, which stops the daemon.
        if (fault.kind() != Fault::Kind::kDamaged) throw;
        return fail("{}. Run `gaugeway doctor`, and import again", fault.what());
      }
    }();
    if (!device) return device.error();
    Series series = Series::load(*db_, device->id);
    SinkCursors cursors = cursors_;
    for (auto& [sink, cursor] : cursors) {
      cursor.past.add({revision + 1, newest_revision(*db_) + 1});
      save_cursor(*db_, sink, cursor);
    }
    transaction.commit();
    for (auto& [sink, cursor] : cursors) cursors_.at(sink) = std::move(cursor);
    devices_[device->id] = *device;
    series_.insert_or_assign(device->id, std::move(series));
    wall_times_.erase(device->id);
    try {
      db_->script("PRAGMA wal_checkpoint(TRUNCATE)");
    } catch (const Fault& fault) {
      log::debug("the import is saved, but its log is not yet emptied: {}", fault.what());
    }
    return {};
  });
}

Status Store::commit() {
  return guarded([this] {
    write_changes();
    return Status();
  });
}

Status Store::seal() {
  return guarded([this] {
    write_blocks();
    trim();
    return Status();
  });
}

Status Store::close() {
  for (auto& [sink, feed] : feeds_) feed.settle_batch();
  if (Status status = commit(); !status) return status;
  // Nothing is at risk any more: what follows only tidies up.
  const Status tidied = guarded([this] {
    write_blocks();
    trim();
    feeding_ = false;
    set_meta(*db_, "feeding", false);
    db_->script("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)");
    return Status();
  });
  if (!tidied)
    log::warning("every sample is saved, but not yet packed: {}", tidied.error().message);
  return {};
}

std::optional<int64_t> Store::clock_offset_ms(const std::string& boot_id) const {
  if (boot_id.empty() || boot_id != boot_id_) return std::nullopt;
  return offset_ms_;
}

Result<std::map<DeviceId, int64_t>> Store::set_clock(const std::string& boot_id,
                                                     int64_t offset_ms) {
  return guarded([&] {
    std::map<DeviceId, int64_t> moved;
    const auto before = clock_offset_ms(boot_id);
    if (before == offset_ms) return Result(moved);
    if (!before) settle();
    for (auto& [sink, feed] : feeds_) feed.settle_batch();
    write_blocks();

    Transaction transaction(*db_);
    SeriesMap restamped = series_;
    for (auto& [id, series] : restamped) {
      const auto from_clock_ms = restamp(*db_, series, offset_ms - before.value_or(offset_ms));
      if (!from_clock_ms) continue;
      moved[id] = *from_clock_ms;
      series.save_extent(*db_);
    }
    set_meta(*db_, "boot_id", boot_id);
    set_meta(*db_, "wall_offset_ms", offset_ms);
    // A commit that fails can still be found after a kill, unless another has been made since. So
    // if this one fails, the feeds must write before the old times leave.
    const bool was_feeding = std::exchange(feeding_, false);
    transaction.commit();
    feeding_ = was_feeding;

    for (auto& [id, series] : restamped) series_.at(id) = std::move(series);
    wall_times_.clear();
    boot_id_ = boot_id;
    offset_ms_ = offset_ms;
    return Result(moved);
  });
}

void Store::settle() {
  for (auto& [id, series] : series_) series.settle(series.size());
}

void Store::settle(DeviceId device) {
  series_.at(device).settle(series(device).size());
  newly_settled_.insert(device);
}

StoreFeed& Store::open_feed(const std::string& sink) {
  if (!cursors_.contains(sink)) {
    cursors_[sink] = first_cursor(*db_);
    cursors_[sink].takes = SinkCursor::Takes::kNothing;
  }
  const StoreFeed::Parts parts{file_, *db_, devices_, series_, cursors_[sink], feeding_};
  return feeds_.try_emplace(sink, sink, parts).first->second;
}

Result<Feed*> Store::feed(const std::string& sink, Feed::Content content) {
  using enum SinkCursor::Takes;
  return guarded([&] {
    StoreFeed& opened = open_feed(sink);
    opened.set_takes(content == Feed::Content::kAll ? kAll : kFindings);
    return Result<Feed*>(&opened);
  });
}

void Store::retire(const std::string& sink) {
  const auto found = feeds_.find(sink);
  if (found != feeds_.end()) found->second.set_takes(SinkCursor::Takes::kNothing);
}

int64_t Store::findings_version(DeviceId device) const {
  const auto found = findings_versions_.find(device);
  return found == findings_versions_.end() ? 0 : found->second;
}

}  // namespace gaugeway::store
