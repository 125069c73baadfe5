#pragma once

// A thin cover for SQLite. Values reach it only as bound parameters. Everything throws Fault.

#include <concepts>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "store/bytes.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace gaugeway::store {

/// One run of a prepared statement. Text and blobs that it returns last until `next`.
class Rows {
 public:
  explicit Rows(sqlite3_stmt* statement) : statement_(statement) {}
  Rows(Rows&& other) noexcept : statement_(std::exchange(other.statement_, nullptr)) {}
  ~Rows();

  bool next();

  bool is_null(int column) const;
  int64_t integer(int column) const;
  std::optional<int64_t> maybe_integer(int column) const;
  std::optional<double> maybe_real(int column) const;
  std::string text(int column) const;
  ByteView blob(int column) const;

  void bind(int index, std::integral auto value) {
    bind_integer(index, static_cast<int64_t>(value));
  }
  void bind(int index, double value);
  void bind(int index, std::string_view value);
  void bind(int index, ByteView value);
  template <typename T>
  void bind(int index, const std::optional<T>& value) {
    if (value) bind(index, *value);
  }

 private:
  void bind_integer(int index, int64_t value);

  sqlite3_stmt* statement_;
};

class Database {
 public:
  /// `flags` are SQLITE_OPEN_*.
  Database(const std::string& path, int flags);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  /// `sql` is a literal: it is prepared once and found again by its address. One run of it can be
  /// open at a time.
  template <typename... Values>
  Rows query(const char* sql, const Values&... values) {
    Rows rows(prepare(sql));
    [[maybe_unused]] int index = 0;
    (rows.bind(++index, values), ...);
    return rows;
  }

  template <typename... Values>
  void run(const char* sql, const Values&... values) {
    for (Rows rows = query(sql, values...); rows.next();) {
    }
  }

  /// The first column of the first row; empty if there is none or it is NULL.
  template <typename... Values>
  std::optional<int64_t> integer(const char* sql, const Values&... values) {
    Rows rows = query(sql, values...);
    return rows.next() ? rows.maybe_integer(0) : std::nullopt;
  }

  void script(const std::string& statements);
  sqlite3* handle() { return handle_; }

 private:
  sqlite3_stmt* prepare(const char* sql);

  sqlite3* handle_ = nullptr;
  std::map<const char*, sqlite3_stmt*> prepared_;
};

/// A write transaction, rolled back unless it is committed.
class Transaction {
 public:
  explicit Transaction(Database& db) : db_(db) { db_.run("BEGIN IMMEDIATE"); }
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;
  ~Transaction();

  void commit() { db_.run("COMMIT"); }

 private:
  Database& db_;
};

}  // namespace gaugeway::store
