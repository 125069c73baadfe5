#include "store/bookmark.hpp"

namespace gaugeway::store {

Bytes encode_change(const Bookmark& before, const Bookmark& after) {
  Bytes change;
  if (before == after) return change;
  uint64_t mask = 0;
  Bytes differences;
  for (size_t i = 0; i < after.size(); ++i) {
    const auto old = static_cast<uint64_t>(i < before.size() ? before[i] : 0);
    const uint64_t difference = static_cast<uint64_t>(after[i]) - old;
    if (difference == 0) continue;
    mask |= uint64_t{1} << i;
    put_signed(differences, static_cast<int64_t>(difference));
  }
  put_unsigned(change, after.size());
  put_unsigned(change, mask);
  change.insert(change.end(), differences.begin(), differences.end());
  return change;
}

Bookmark apply_change(Bookmark bookmark, ByteView change) {
  if (change.empty()) return bookmark;
  ByteReader in(change);
  const uint64_t size = in.get_unsigned();
  if (size > 64) damaged("a bookmark is too long");
  bookmark.resize(size);
  uint64_t mask = in.get_unsigned();
  for (int64_t& number : bookmark) {
    if ((mask & 1U) != 0) {
      number = static_cast<int64_t>(static_cast<uint64_t>(number) + in.get_signed());
    }
    mask >>= 1U;
  }
  return bookmark;
}

}  // namespace gaugeway::store
