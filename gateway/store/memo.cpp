#include "store/memo.hpp"

#include "store/schema.hpp"

namespace gaugeway::store {

Memo::Memo(Database& db, const std::string& sink) : prefix_("memo/" + sink + '/') {
  Rows rows = db.query("SELECT key, value FROM meta WHERE instr(key, ?) = 1", prefix_);
  while (rows.next()) values_[rows.text(0).substr(prefix_.size())] = rows.integer(1);
}

std::optional<int64_t> Memo::get(const std::string& key) const {
  const auto found = values_.find(key);
  if (found == values_.end()) return std::nullopt;
  return found->second;
}

void Memo::set(const std::string& key, std::optional<int64_t> value) {
  if (value == get(key)) return;
  changed_.insert(key);
  if (value) {
    values_[key] = *value;
  } else {
    values_.erase(key);
  }
}

void Memo::save(Database& db) const {
  for (const std::string& key : changed_) {
    if (const auto value = get(key)) {
      set_meta(db, prefix_ + key, *value);
    } else {
      db.run("DELETE FROM meta WHERE key = ?", prefix_ + key);
    }
  }
}

}  // namespace gaugeway::store
