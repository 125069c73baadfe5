#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>

#include "store/sql.hpp"

namespace gaugeway::store {

/// A few numbers that a sink remembers across restarts. They are committed with its cursor.
class Memo {
 public:
  /// Throws Fault.
  Memo(Database& db, const std::string& sink);

  std::optional<int64_t> get(const std::string& key) const;
  /// An empty value forgets the key.
  void set(const std::string& key, std::optional<int64_t> value);

  bool changed() const { return !changed_.empty(); }
  void save(Database& db) const;
  void mark_saved() { changed_.clear(); }

 private:
  std::string prefix_;
  std::map<std::string, int64_t> values_;
  std::set<std::string> changed_;
};

}  // namespace gaugeway::store
