#pragma once

// The journal holds the samples since the last seal, one entry for each commit whatever the number
// of devices. Small entries fill a row that was made with room to spare: SQLite then rewrites only
// the pages that differ, where a new row would change four more.

#include "store/series.hpp"

namespace gaugeway::store {

/// Adds an entry with every uncommitted sample and bookmark, if there is any.
void write_journal(Database& db, SeriesMap& series);

/// Gives each series its tail. Throws at the first damaged entry, having replayed those before it.
void replay_journal(Database& db, SeriesMap& series);

void clear_journal(Database& db);

/// What the first two do with the entries' bytes. An entry is not empty.
void append_entry(Database& db, ByteView entry);
void visit_entries(Database& db, const std::function<void(ByteView)>& visit);

}  // namespace gaugeway::store
