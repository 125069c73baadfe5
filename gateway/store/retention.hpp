#pragma once

#include "store/sink_cursor.hpp"

namespace gaugeway::store {

/// Drops raw samples, a block at a time, until at most `max_raw_bytes` remain: first those that
/// every sink has, then the rest, oldest first. Returns the number that some sink had not had, and
/// counts them as lost in its cursor.
int64_t enforce_size_cap(Database& db, int64_t max_raw_bytes, SinkCursors& cursors);

/// A cursor for a new sink, which is owed every sample that the store still has.
SinkCursor first_cursor(Database& db);

/// Of the totals from more than a week before the device's newest, keeps the last of each day.
void thin_totals(Database& db, DeviceId device);

}  // namespace gaugeway::store
