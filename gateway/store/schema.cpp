#include "store/schema.hpp"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/stat.h>

#include <cstring>

#include "base/descriptor.hpp"
#include "base/heartbeat.hpp"

namespace gaugeway::store {
namespace {

constexpr int64_t kApplicationId = 0x47576179;  // "GWay"

/// A larger store would hold up collection for too long on an SD card; `doctor` checks any size.
constexpr uintmax_t kMaxBytesCheckedAtStart = uintmax_t{256} << 20U;

/// A commit changes a few bytes in each of several pages, so small pages spare the card.
constexpr uintmax_t kPageBytes = 1024;

constexpr int kStepsPerHeartbeat = 200;

constexpr const char* kTables = R"sql(
CREATE TABLE meta(key TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE devices(
  id INTEGER PRIMARY KEY, name TEXT NOT NULL, address TEXT UNIQUE, advertised_name TEXT NOT NULL,
  simulated INTEGER NOT NULL, has_current_sensor INTEGER NOT NULL,
  malformed INTEGER NOT NULL, duplicates INTEGER NOT NULL,
  chemistry TEXT, series INTEGER, rated_mah REAL, model TEXT,
  voltage_critical_v REAL, voltage_high_v REAL, temp_high_c REAL, temp_low_c REAL,
  voltage_drop_v REAL, temp_spike_c_per_min REAL, charge_low_c REAL, runaway_c REAL,
  self_discharge_pct_per_day REAL, resistance_rise_pct REAL, capacity_loss_pct REAL,
  outlier_points REAL, reboots_per_hour REAL, sensor_fault_after_s REAL, silent_after_s REAL,
  information BLOB, missed INTEGER NOT NULL, unknown_gaps INTEGER NOT NULL);
CREATE TABLE extents(
  device INTEGER PRIMARY KEY, samples INTEGER NOT NULL, settled INTEGER NOT NULL,
  min_wall INTEGER, max_wall INTEGER, last_sample BLOB, bookmark BLOB);
CREATE TABLE journal(id INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE blocks(
  id INTEGER PRIMARY KEY, device INTEGER NOT NULL, first INTEGER NOT NULL, count INTEGER NOT NULL,
  min_wall INTEGER NOT NULL, max_wall INTEGER NOT NULL, first_clock INTEGER NOT NULL,
  raw_bytes INTEGER NOT NULL, summary BLOB NOT NULL, UNIQUE(device, first));
CREATE TABLE raw(block INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE analysis(device INTEGER PRIMARY KEY, samples INTEGER NOT NULL, state BLOB NOT NULL);
CREATE TABLE findings(
  revision INTEGER PRIMARY KEY AUTOINCREMENT, device INTEGER NOT NULL, kind TEXT NOT NULL,
  type TEXT NOT NULL, start_clock INTEGER NOT NULL, start_wall INTEGER NOT NULL,
  end_clock INTEGER, end_wall INTEGER, fields BLOB NOT NULL,
  UNIQUE(device, kind, start_clock, type));
CREATE TABLE capacities(
  device INTEGER, cycle INTEGER, mah REAL NOT NULL, wall INTEGER NOT NULL, clock INTEGER NOT NULL,
  timed INTEGER NOT NULL, PRIMARY KEY(device, cycle)) WITHOUT ROWID;
CREATE TABLE placements(
  id INTEGER PRIMARY KEY, device INTEGER NOT NULL, origin_wall INTEGER,
  positive_is_charge INTEGER NOT NULL);
CREATE TABLE sinks(
  name TEXT PRIMARY KEY, revision INTEGER NOT NULL, lost INTEGER NOT NULL,
  set_aside INTEGER NOT NULL, done BLOB NOT NULL);
CREATE TABLE set_aside(
  id INTEGER PRIMARY KEY, sink TEXT NOT NULL, reason TEXT NOT NULL, text TEXT NOT NULL);
)sql";

void create_tables(Database& db) {
  Transaction transaction(db);
  db.script(kTables);
  db.script(fmt::format("PRAGMA application_id = {}; PRAGMA user_version = {}", kApplicationId,
                        kFormatVersion));
  transaction.commit();
}

std::unique_ptr<Database> connect(const std::string& path, int flags) {
  auto db = std::make_unique<Database>(path, flags);
  sqlite3_busy_timeout(db->handle(), 3000);
  // Closing then writes nothing, and leaves the side files that a read-only user needs.
  sqlite3_db_config(db->handle(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  sqlite3_db_config(db->handle(), SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, nullptr);
  return db;
}

/// A store that root makes in another user's folder is that user's, or their daemon could not write
/// it. SQLite gives the side files the owner and mode of this one.
void create_for_folders_owner(const std::filesystem::path& file) {
  struct stat folder {};
  if (geteuid() != 0 || stat(file.parent_path().c_str(), &folder) != 0 || folder.st_uid == 0)
    return;
  const Descriptor made(open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600));
  if (!made) return;
  // FAT has no owners, and refuses.
  if (fchown(made.get(), folder.st_uid, folder.st_gid) != 0 && errno != EPERM) {
    throw Fault(Fault::Kind::kDenied, std::strerror(errno));
  }
  fchmod(made.get(), folder.st_mode & 0644U);
}

/// False if the database is blank. Throws if it is anything but a store that we can read.
bool is_store(Database& db) {
  const auto id = db.integer("PRAGMA application_id");
  const int64_t version = db.integer("PRAGMA user_version").value_or(0);
  if (id == 0 && version == 0 && db.integer("SELECT count(*) FROM sqlite_schema") == 0)
    return false;
  if (id != kApplicationId) throw Fault(Fault::Kind::kForeign, "another program's database");
  if (version > kFormatVersion) {
    throw Fault(Fault::Kind::kNewer,
                fmt::format("format {}; this one reads up to {}", version, kFormatVersion));
  }
  if (version < 1) damaged("it has no format version");
  return true;
}

}  // namespace

std::filesystem::path database_file(const std::filesystem::path& data_dir) {
  // Absolute, so that SQLite cannot take a folder called "file:" for a URI.
  std::error_code ignored;
  return std::filesystem::absolute(data_dir / "gaugeway.db", ignored);
}

std::unique_ptr<Database> open_for_writing(const std::filesystem::path& file, bool check) {
  create_for_folders_owner(file);
  auto db = connect(file, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE);
  const auto beat = [](void*) {
    if (heartbeat) heartbeat();
    return 0;
  };
  sqlite3_progress_handler(db->handle(), kStepsPerHeartbeat, beat, nullptr);
  const bool exists = is_store(*db);
  std::error_code ignored;
  if (check && exists && std::filesystem::file_size(file, ignored) <= kMaxBytesCheckedAtStart) {
    check_structure(*db);
  }
  if (!exists) {
    db->script(fmt::format("PRAGMA page_size = {}; PRAGMA auto_vacuum = INCREMENTAL", kPageBytes));
  }
  db->script(
      "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF;"
      "PRAGMA cache_size = -512; PRAGMA journal_size_limit = 4194304");
  if (!exists) create_tables(*db);
  return db;
}

void secure_log(Database& db) {
  constexpr sqlite3_int64 kChunkBytes = 65'536;
  const auto check = [](int code) {
    if (code == SQLITE_OK) return;
    throw Fault(code == SQLITE_FULL ? Fault::Kind::kFull : Fault::Kind::kOther,
                fmt::format("{}: {}", sqlite3_errstr(code), std::strerror(errno)));
  };
  const Transaction keeps_writers_out(db);
  sqlite3_file* log = nullptr;
  check(sqlite3_file_control(db.handle(), "main", SQLITE_FCNTL_JOURNAL_POINTER, &log));
  sqlite3_int64 size = 0;
  if (log != nullptr && log->pMethods != nullptr) check(log->pMethods->xFileSize(log, &size));
  if (size == 0) return;
  Bytes chunk(kChunkBytes);
  for (sqlite3_int64 at = 0; at < size; at += kChunkBytes) {
    const auto count = static_cast<int>(std::min(kChunkBytes, size - at));
    check(log->pMethods->xRead(log, chunk.data(), count, at));
    check(log->pMethods->xWrite(log, chunk.data(), count, at));
    if (heartbeat) heartbeat();
  }
  check(log->pMethods->xSync(log, SQLITE_SYNC_NORMAL));
}

std::unique_ptr<Database> open_for_reading(const std::filesystem::path& file) {
  std::error_code error;
  if (std::filesystem::exists(file, error) || error) {
    auto db = connect(file, SQLITE_OPEN_READONLY);
    try {
      db->run("BEGIN");
      if (is_store(*db)) return db;
    } catch (const Fault&) {
      // A writer died on the store's first page, and only a writer can undo that.
      const bool is_unborn = sqlite3_extended_errcode(db->handle()) == SQLITE_READONLY_ROLLBACK &&
                             std::filesystem::file_size(file, error) <= kPageBytes;
      if (!is_unborn) throw;
    }
  }
  auto empty = connect(":memory:", SQLITE_OPEN_READWRITE);
  create_tables(*empty);
  return empty;
}

void check_structure(Database& db) {
  Rows rows = db.query("PRAGMA quick_check(1)");
  const std::string verdict = rows.next() ? rows.text(0) : "no answer from the check";
  if (verdict != "ok") damaged(verdict.substr(verdict.rfind('\n') + 1));
}

}  // namespace gaugeway::store
