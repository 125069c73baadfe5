#pragma once

#include <vector>

#include "store/bytes.hpp"

namespace gaugeway::store {

/// Where a device's history has been read up to: at most 64 numbers, whose meaning is the
/// timeline's. Few of them change at a time, so the journal takes only the differences.
using Bookmark = std::vector<int64_t>;

/// Empty if the two are equal.
Bytes encode_change(const Bookmark& before, const Bookmark& after);
/// Throws Fault.
Bookmark apply_change(Bookmark bookmark, ByteView change);

}  // namespace gaugeway::store
