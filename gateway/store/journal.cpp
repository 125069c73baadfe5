#include "store/journal.hpp"

#include <zlib.h>

namespace gaugeway::store {
namespace {

int64_t checksum(ByteView bytes) {
  return static_cast<int64_t>(crc32_z(0, bytes.data(), bytes.size()));
}

}  // namespace

void write_journal(Database& db, SeriesMap& series) {
  Bytes row;
  for (auto& [device, samples] : series) {
    const Bytes change = samples.bookmark_change();
    if (samples.committed() == samples.size() && change.empty()) continue;
    put_signed(row, device);
    put_signed(row, samples.committed());
    put_bytes(row, samples.uncommitted());
    put_bytes(row, change);
  }
  if (!row.empty()) db.run("INSERT INTO journal VALUES(NULL, ?, ?)", checksum(row), row);
}

void replay_journal(Database& db, SeriesMap& series) {
  for (Rows rows = db.query("SELECT checksum, data FROM journal ORDER BY id"); rows.next();) {
    if (rows.integer(0) != checksum(rows.blob(1))) damaged("a journal row fails its checksum");
    for (ByteReader in(rows.blob(1)); !in.done();) {
      const auto found = series.find(in.get_signed());
      if (found == series.end() || in.get_signed() != found->second.size()) {
        damaged("the journal is out of order");
      }
      const ByteView samples = in.get_bytes();
      found->second.replay(samples, in.get_bytes());
    }
  }
}

void clear_journal(Database& db) {
  db.run("DELETE FROM journal");
}

}  // namespace gaugeway::store
