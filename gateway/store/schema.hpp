#pragma once

// Opens the database, after making sure that it is ours. docs/store-format.md has the tables.

#include <filesystem>
#include <memory>

#include "store/sql.hpp"

namespace gaugeway::store {

inline constexpr int kFormatVersion = 1;

std::filesystem::path database_file(const std::filesystem::path& data_dir);

/// Creates the store if there is none. Writes nothing to a file that it refuses. `check` reads
/// every page of a small store first.
std::unique_ptr<Database> open_for_writing(const std::filesystem::path& file, bool check);

/// A writer that died can leave a commit that is readable but not on the disk: it was never synced,
/// or its sync failed, after which Linux does not try again. A power cut would take it, and every
/// commit after it. This writes the log over itself and syncs it.
void secure_log(Database& db);

/// Holds one snapshot until it is closed. A store that does not exist yet reads as empty.
std::unique_ptr<Database> open_for_reading(const std::filesystem::path& file);

template <typename T>
void set_meta(Database& db, std::string_view key, const T& value) {
  db.run("REPLACE INTO meta VALUES(?, ?)", key, value);
}

/// One row with the value, or none.
inline Rows get_meta(Database& db, std::string_view key) {
  return db.query("SELECT value FROM meta WHERE key = ?", key);
}

/// The size of its pages.
inline int64_t database_bytes(Database& db) {
  return db.integer("PRAGMA page_count").value_or(0) * db.integer("PRAGMA page_size").value_or(0);
}

/// Reads every page, and throws if the tables do not hold together.
void check_structure(Database& db);

}  // namespace gaugeway::store
