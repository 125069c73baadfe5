#include "store/sql.hpp"

#include <sqlite3.h>

#include <cerrno>
#include <cstring>

namespace gaugeway::store {
namespace {

Fault fault_of(sqlite3* db, int code) {
  using Kind = Fault::Kind;
  // SQLite records no system error for a failed commit, but leaves it in errno.
  const int cause = (code & 0xFF) == SQLITE_IOERR ? errno : sqlite3_system_errno(db);
  const std::string detail = sqlite3_errmsg(db);
  const std::string with_cause = cause == 0 ? detail : detail + ": " + std::strerror(cause);
  switch (code & 0xFF) {
    case SQLITE_FULL:
      return {Kind::kFull, detail};
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
      return {Kind::kLocked, detail};
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    case SQLITE_ERROR:  // Our statements are fixed, so the tables are not what they should be.
    case SQLITE_CONSTRAINT:
      return {Kind::kDamaged, detail};
    case SQLITE_PERM:
    case SQLITE_READONLY:
      return {Kind::kDenied, detail};
    default:
      break;
  }
  if (cause == ENOSPC || cause == EDQUOT || cause == EFBIG || code == SQLITE_IOERR_SHMSIZE) {
    return {Kind::kFull, with_cause};
  }
  return {(code & 0xFF) == SQLITE_CANTOPEN ? Kind::kDenied : Kind::kOther, with_cause};
}

void check(sqlite3* db, int code) {
  if (code != SQLITE_OK) throw fault_of(db, code);
}

void check(sqlite3_stmt* statement, int code) {
  check(sqlite3_db_handle(statement), code);
}

// NOLINTNEXTLINE(performance-no-int-to-ptr): SQLite's own constant.
const sqlite3_destructor_type kCopy = SQLITE_TRANSIENT;

}  // namespace

Rows::~Rows() {
  if (statement_ == nullptr) return;
  sqlite3_reset(statement_);
  sqlite3_clear_bindings(statement_);
}

bool Rows::next() {
  errno = 0;
  const int code = sqlite3_step(statement_);
  if (code != SQLITE_ROW && code != SQLITE_DONE) check(statement_, code);
  return code == SQLITE_ROW;
}

bool Rows::is_null(int column) const {
  return sqlite3_column_type(statement_, column) == SQLITE_NULL;
}

int64_t Rows::integer(int column) const {
  return sqlite3_column_int64(statement_, column);
}

std::optional<int64_t> Rows::maybe_integer(int column) const {
  return is_null(column) ? std::nullopt : std::optional(integer(column));
}

std::optional<double> Rows::maybe_real(int column) const {
  return is_null(column) ? std::nullopt : std::optional(sqlite3_column_double(statement_, column));
}

std::string Rows::text(int column) const {
  const ByteView bytes = blob(column);
  return {bytes.begin(), bytes.end()};
}

ByteView Rows::blob(int column) const {
  const auto* data = static_cast<const uint8_t*>(sqlite3_column_blob(statement_, column));
  return {data, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

void Rows::bind_integer(int index, int64_t value) {
  check(statement_, sqlite3_bind_int64(statement_, index, value));
}

void Rows::bind(int index, double value) {
  check(statement_, sqlite3_bind_double(statement_, index, value));
}

// SQLite takes a null pointer for NULL, whatever the size.
void Rows::bind(int index, std::string_view value) {
  const char* data = value.empty() ? "" : value.data();
  check(statement_, sqlite3_bind_text64(statement_, index, data, value.size(), kCopy, SQLITE_UTF8));
}

void Rows::bind(int index, ByteView value) {
  const void* data = value.empty() ? static_cast<const void*>("") : value.data();
  check(statement_, sqlite3_bind_blob64(statement_, index, data, value.size(), kCopy));
}

Database::Database(const std::string& path, int flags) {
  const int code = sqlite3_open_v2(path.c_str(), &handle_,
                                   flags | SQLITE_OPEN_EXRESCODE | SQLITE_OPEN_NOMUTEX, nullptr);
  if (code == SQLITE_OK) return;
  const Fault fault = fault_of(handle_, code);
  sqlite3_close(handle_);
  throw Fault(fault);
}

Database::~Database() {
  for (const auto& [sql, statement] : prepared_) sqlite3_finalize(statement);
  sqlite3_close(handle_);
}

void Database::script(const std::string& statements) {
  errno = 0;
  check(handle_, sqlite3_exec(handle_, statements.c_str(), nullptr, nullptr, nullptr));
}

sqlite3_stmt* Database::prepare(const char* sql) {
  sqlite3_stmt*& statement = prepared_[sql];
  if (statement == nullptr) {
    check(handle_,
          sqlite3_prepare_v3(handle_, sql, -1, SQLITE_PREPARE_PERSISTENT, &statement, nullptr));
  }
  return statement;
}

Transaction::~Transaction() {
  if (sqlite3_get_autocommit(db_.handle()) == 0) {
    sqlite3_exec(db_.handle(), "ROLLBACK", nullptr, nullptr, nullptr);
  }
}

}  // namespace gaugeway::store
