#include "faults/disk/faulty_disk.hpp"

#include <fcntl.h>
#include <sqlite3.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <deque>
#include <utility>
#include <vector>

namespace gaugeway::faults {
namespace {

constexpr size_t kSector = 512;

void put(std::string& contents, std::string_view bytes, size_t offset) {
  if (contents.size() < offset + bytes.size()) contents.resize(offset + bytes.size());
  bytes.copy(contents.data() + offset, bytes.size());
}

int fail_with(int code) {
  errno = EIO;
  return code;
}

}  // namespace

struct FaultyDisk::File {
  /// With no bytes, the file is cut to `offset`.
  struct Change {
    size_t offset = 0;
    std::string bytes;

    void apply(std::string& contents) const {
      bytes.empty() ? contents.resize(offset) : put(contents, bytes, offset);
    }
  };

  void change(size_t offset, std::string_view bytes) {
    unsynced.push_back({offset, std::string(bytes)});
    unsynced.back().apply(cached);
  }

  std::string cached;
  std::string saved;
  std::vector<Change> unsynced;
  bool is_temporary = false;  ///< It is not on the store's disk, and has no faults.
  std::deque<std::string> shared_memory;
  int connections = 0;
};

/// What SQLite calls.
struct FaultyDisk::Calls {
  struct Open : sqlite3_file {
    FaultyDisk* disk;
    std::shared_ptr<File> file;
  };

  static Open& of(sqlite3_file* handle) { return *static_cast<Open*>(handle); }
  static FaultyDisk& of(sqlite3_vfs* vfs) { return *static_cast<FaultyDisk*>(vfs->pAppData); }

  static int open(sqlite3_vfs* vfs, const char* name, sqlite3_file* handle, int flags, int* given) {
    FaultyDisk& disk = of(vfs);
    handle->pMethods = nullptr;
    auto file = std::make_shared<File>();
    file->is_temporary = name == nullptr;
    if (name != nullptr) {
      if (!disk.files_.contains(name) && ((flags & SQLITE_OPEN_CREATE) == 0 || disk.killed_)) {
        return SQLITE_CANTOPEN;
      }
      file = disk.files_.emplace(name, file).first->second;
      // The store looks for its file itself before it reads.
      if ((flags & SQLITE_OPEN_MAIN_DB) != 0) ::close(::open(name, O_CREAT | O_CLOEXEC, 0600));
    }
    ++file->connections;
    new (handle) Open{{&kMethods}, &disk, std::move(file)};
    if (given != nullptr) *given = flags;
    return SQLITE_OK;
  }

  static int close(sqlite3_file* handle) {
    File& file = *of(handle).file;
    if (--file.connections == 0) file.shared_memory.clear();
    of(handle).file.reset();
    return SQLITE_OK;
  }

  static int read(sqlite3_file* handle, void* out, int size, sqlite3_int64 offset) {
    const std::string& contents = of(handle).file->cached;
    std::memset(out, 0, size);
    const size_t got =
        contents.copy(static_cast<char*>(out), size, std::min<size_t>(offset, contents.size()));
    return std::cmp_equal(got, size) ? SQLITE_OK : SQLITE_IOERR_SHORT_READ;
  }

  static int map(sqlite3_file* handle, int region, int size, int extend, void volatile** out) {
    auto& regions = of(handle).file->shared_memory;
    while (extend != 0 && std::ssize(regions) <= region) regions.emplace_back(size, '\0');
    *out = region < std::ssize(regions) ? regions[region].data() : nullptr;
    return SQLITE_OK;
  }

  static int remove(sqlite3_vfs* vfs, const char* name, int /*sync_folder*/) {
    if (!of(vfs).survives()) return fail_with(SQLITE_IOERR_DELETE);
    of(vfs).files_.erase(name);
    return SQLITE_OK;
  }

  static int access(sqlite3_vfs* vfs, const char* name, int /*flags*/, int* out) {
    const auto found = of(vfs).files_.find(name);
    *out = found != of(vfs).files_.end() && !found->second->cached.empty() ? 1 : 0;
    return SQLITE_OK;
  }

  static const sqlite3_io_methods kMethods;
};

const sqlite3_io_methods FaultyDisk::Calls::kMethods = {
    .iVersion = 2,
    .xClose = close,
    .xRead = read,
    .xWrite =
        [](sqlite3_file* handle, const void* data, int size, sqlite3_int64 offset) {
          const std::string_view bytes(static_cast<const char*>(data), size);
          return of(handle).disk->write(*of(handle).file, bytes, offset);
        },
    .xTruncate =
        [](sqlite3_file* handle, sqlite3_int64 size) {
          return of(handle).disk->truncate(*of(handle).file, size);
        },
    .xSync = [](sqlite3_file* handle, int) { return of(handle).disk->sync(*of(handle).file); },
    .xFileSize =
        [](sqlite3_file* handle, sqlite3_int64* size) {
          *size = std::ssize(of(handle).file->cached);
          return SQLITE_OK;
        },
    .xLock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xUnlock = [](sqlite3_file*, int) { return SQLITE_OK; },
    .xCheckReservedLock = [](sqlite3_file*, int* held) { return *held = 0; },
    .xFileControl = [](sqlite3_file*, int, void*) { return SQLITE_NOTFOUND; },
    .xSectorSize = [](sqlite3_file*) { return 4096; },
    .xDeviceCharacteristics = [](sqlite3_file*) { return SQLITE_IOCAP_POWERSAFE_OVERWRITE; },
    .xShmMap = map,
    .xShmLock = [](sqlite3_file*, int, int, int) { return SQLITE_OK; },
    .xShmBarrier = [](sqlite3_file*) {},
    .xShmUnmap = [](sqlite3_file*, int) { return SQLITE_OK; },
};

FaultyDisk::FaultyDisk(uint64_t seed)
    : chance_(seed), vfs_(std::make_unique<sqlite3_vfs>(*sqlite3_vfs_find(nullptr))) {
  vfs_->zName = "faulty";
  vfs_->szOsFile = sizeof(Calls::Open);
  vfs_->pAppData = this;
  vfs_->xOpen = Calls::open;
  vfs_->xDelete = Calls::remove;
  vfs_->xAccess = Calls::access;
  // The log's salts come from here.
  vfs_->xRandomness = [](sqlite3_vfs* vfs, int size, char* out) {
    std::generate_n(out, size, [vfs] { return static_cast<char>(Calls::of(vfs).chance_.next()); });
    return size;
  };
  sqlite3_vfs_register(vfs_.get(), 1);
  sqlite3_randomness(0, nullptr);
}

FaultyDisk::~FaultyDisk() {
  sqlite3_vfs_unregister(vfs_.get());
  sqlite3_vfs_register(sqlite3_vfs_find("unix"), 1);
}

void FaultyDisk::set_trouble(Trouble trouble) {
  trouble_ = trouble;
  failing_percent_ = chance_.percent(50) ? 100 : chance_.between(5, 50);
  room_ = chance_.below(8192);
}

void FaultyDisk::kill_after(int64_t operations, std::function<void()> on_kill) {
  operations_left_ = operations;
  on_kill_ = std::move(on_kill);
}

void FaultyDisk::revive() {
  killed_ = false;
  operations_left_ = -1;
}

bool FaultyDisk::survives() {
  if (killed_ || operations_left_ < 0 || operations_left_-- > 0) return !killed_;
  killed_ = true;
  ++counts_["kill amid a write"];
  if (on_kill_) on_kill_();
  return false;
}

int FaultyDisk::write(File& file, std::string_view bytes, size_t offset) {
  if (file.is_temporary) {
    put(file.cached, bytes, offset);
    return SQLITE_OK;
  }
  if (killed_) return fail_with(SQLITE_IOERR_WRITE);
  int code = SQLITE_OK;
  const size_t limit = file.cached.size() + room_;
  if (!survives() || (trouble_ == Trouble::kFailedWrites && chance_.percent(failing_percent_))) {
    if (!killed_) ++counts_["failed write"];
    bytes = bytes.substr(0, chance_.below(std::ssize(bytes) + 1));
    code = SQLITE_IOERR_WRITE;
  } else if (trouble_ == Trouble::kFull && offset + bytes.size() > limit) {
    ++counts_["full disk"];
    bytes = bytes.substr(0, limit - std::min(offset, limit));
    code = SQLITE_FULL;
  }
  if (!bytes.empty()) file.change(offset, bytes);
  room_ = limit - std::min(file.cached.size(), limit);
  return code == SQLITE_OK ? code : fail_with(code);
}

int FaultyDisk::truncate(File& file, size_t size) {
  if (!survives()) return fail_with(SQLITE_IOERR_TRUNCATE);
  room_ += file.cached.size() - std::min(size, file.cached.size());
  file.change(size, {});
  return SQLITE_OK;
}

int FaultyDisk::sync(File& file) {
  if (!survives()) return fail_with(SQLITE_IOERR_FSYNC);
  const bool chosen = std::exchange(fails_next_sync_, false);
  const bool fails =
      chosen || (trouble_ == Trouble::kFailedSyncs && chance_.percent(failing_percent_));
  const bool saves = !fails || (!chosen && chance_.percent(50));
  for (const File::Change& change : std::exchange(file.unsynced, {})) {
    if (saves || change.bytes.empty()) change.apply(file.saved);
  }
  if (!fails) return SQLITE_OK;
  ++counts_["failed sync"];
  return fail_with(SQLITE_IOERR_FSYNC);
}

void FaultyDisk::cut_power() {
  for (const auto& [name, file] : files_) {
    if (file->connections != 0) throw std::logic_error(name + " is still open");
    const int64_t kept_percent = chance_.percent(25) ? 100 : chance_.below(100);
    for (const File::Change& change : std::exchange(file->unsynced, {})) {
      if (change.bytes.empty() && chance_.percent(kept_percent)) change.apply(file->saved);
      for (size_t at = 0; at < change.bytes.size();) {
        const size_t offset = change.offset + at;
        std::string sector = change.bytes.substr(at, kSector - offset % kSector);
        at += sector.size();
        if (chance_.percent(kept_percent)) {
          put(file->saved, sector, offset);
        } else if (chance_.percent(20)) {
          sector.resize(chance_.below(std::ssize(sector) + 1));
          put(file->saved, sector, offset);
          ++counts_["torn sector"];
        } else {
          ++counts_["dropped sector"];
        }
      }
    }
    file->cached = file->saved;
  }
}

}  // namespace gaugeway::faults
