#include "store/journal.hpp"

#include <zlib.h>

#include <algorithm>

namespace gaugeway::store {
namespace {

constexpr size_t kRoomyRowBytes = 16'384;
/// The room is written twice, first as zeros. For a larger entry that costs more than it saves.
constexpr size_t kLargestSharingBytes = 2048;

uint64_t checksum(ByteView bytes) {
  return crc32_z(0, bytes.data(), bytes.size());
}

/// Visits each entry with its checksum, and returns the room after the last.
ByteView split_row(ByteView row, const auto& visit) {
  ByteReader in(row);
  while (!in.done() && in.rest().front() != 0) {
    const ByteView entry = in.get_bytes();
    visit(entry, in.get_unsigned());
  }
  return in.rest();
}

/// False if the last row has no room for it.
bool share_last_row(Database& db, ByteView framed) {
  int64_t id = 0;
  Bytes row;
  if (Rows last = db.query("SELECT id, data FROM journal ORDER BY id DESC LIMIT 1"); last.next()) {
    const ByteView stored = last.blob(1);
    id = last.integer(0);
    row.assign(stored.begin(), stored.end());
  }
  const ByteView room = split_row(row, [](ByteView, uint64_t) {});
  if (room.size() < framed.size()) return false;
  std::ranges::copy(framed, row.end() - std::ssize(room));
  db.run("UPDATE journal SET data = ? WHERE id = ?", row, id);
  return true;
}

void replay_entry(ByteView entry, SeriesMap& series) {
  for (ByteReader in(entry); !in.done();) {
    const auto found = series.find(in.get_signed());
    if (found == series.end() || in.get_signed() != found->second.size()) {
      damaged("the journal is out of order");
    }
    const ByteView samples = in.get_bytes();
    found->second.replay(samples, in.get_bytes());
  }
}

}  // namespace

void append_entry(Database& db, ByteView entry) {
  Bytes framed;
  put_bytes(framed, entry);
  put_unsigned(framed, checksum(entry));
  if (framed.size() <= kLargestSharingBytes) {
    if (share_last_row(db, framed)) return;
    framed.resize(kRoomyRowBytes);
  }
  db.run("INSERT INTO journal VALUES(NULL, ?)", framed);
}

void visit_entries(Database& db, const std::function<void(ByteView)>& visit) {
  for (Rows rows = db.query("SELECT data FROM journal ORDER BY id"); rows.next();) {
    const ByteView row = rows.blob(0);
    const ByteView room = split_row(row, [&visit](ByteView entry, uint64_t sum) {
      if (sum != checksum(entry)) damaged("a journal entry fails its checksum");
      visit(entry);
    });
    if (room.size() == row.size() || std::ranges::any_of(room, std::identity())) {
      damaged("a journal entry has lost its length");
    }
  }
}

void write_journal(Database& db, SeriesMap& series) {
  Bytes entry;
  for (auto& [device, samples] : series) {
    const Bytes change = samples.bookmark_change();
    if (samples.committed() == samples.size() && change.empty()) continue;
    put_signed(entry, device);
    put_signed(entry, samples.committed());
    put_bytes(entry, samples.uncommitted());
    put_bytes(entry, change);
  }
  if (!entry.empty()) append_entry(db, entry);
}

void replay_journal(Database& db, SeriesMap& series) {
  const auto end_replay = [&series] {
    for (auto& [device, samples] : series) samples.end_replay();
  };
  try {
    visit_entries(db, [&series](ByteView entry) { replay_entry(entry, series); });
  } catch (const Fault&) {
    end_replay();
    throw;
  }
  end_replay();
}

void clear_journal(Database& db) {
  db.run("DELETE FROM journal");
}

}  // namespace gaugeway::store
