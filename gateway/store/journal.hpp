#pragma once

// The journal holds the samples since the last seal, one row for each commit whatever the number
// of devices, so that a commit touches few pages.

#include "store/series.hpp"

namespace gaugeway::store {

/// Adds a row with every uncommitted sample and bookmark, if there is any.
void write_journal(Database& db, SeriesMap& series);

/// Gives each series its tail. Throws at the first damaged row, having replayed those before it.
void replay_journal(Database& db, SeriesMap& series);

void clear_journal(Database& db);

}  // namespace gaugeway::store
