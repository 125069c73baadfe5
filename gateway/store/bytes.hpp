#pragma once

// The variable-length integers that every blob in the store is made of.

#include <cstdint>
#include <span>
#include <vector>

#include "store/fault.hpp"

namespace gaugeway::store {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

/// Seven bits a byte, least significant first.
inline void put_unsigned(Bytes& out, uint64_t value) {
  for (; value >= 0x80; value >>= 7U) out.push_back(static_cast<uint8_t>(value | 0x80U));
  out.push_back(static_cast<uint8_t>(value));
}

/// As 0, -1, 1, -2 and so on, so that small values of either sign are short.
inline void put_signed(Bytes& out, int64_t value) {
  put_unsigned(out, static_cast<uint64_t>(value) << 1U ^ static_cast<uint64_t>(value >> 63));
}

/// The length, then the bytes.
template <typename Range>
void put_bytes(Bytes& out, const Range& bytes) {
  put_unsigned(out, bytes.size());
  out.insert(out.end(), bytes.begin(), bytes.end());
}

/// Reads what the functions above wrote. Throws Fault instead of passing the end.
class ByteReader {
 public:
  explicit ByteReader(ByteView bytes) : rest_(bytes) {}

  bool done() const { return rest_.empty(); }
  ByteView rest() const { return rest_; }

  uint64_t get_unsigned() {
    if (rest_.empty() || rest_[0] >= 0x80) return get_long();
    const uint8_t value = rest_[0];
    rest_ = rest_.subspan(1);
    return value;
  }

  int64_t get_signed() {
    const uint64_t folded = get_unsigned();
    return static_cast<int64_t>(folded >> 1U ^ (0 - (folded & 1U)));
  }

  ByteView get_bytes() { return take(get_unsigned()); }

  ByteView take(uint64_t size) {
    if (size > rest_.size()) damaged("a blob ends early");
    const ByteView taken = rest_.first(size);
    rest_ = rest_.subspan(size);
    return taken;
  }

 private:
  /// Apart, so that the usual number of one byte is read without a call.
  [[gnu::noinline]] uint64_t get_long() {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const uint8_t byte = take(1)[0];
      value |= uint64_t{byte & 0x7FU} << shift;
      if (byte < 0x80) return value;
    }
    damaged("a number is too long");
  }

  ByteView rest_;
};

}  // namespace gaugeway::store
