#include "archive.hpp"

#include <bit>
#include <cmath>

#include "gaugeway/protocol/crc.hpp"

namespace gaugeway::analytics {
namespace {

constexpr size_t kChecksumSize = 4;
/// Far above any live value, and far enough below overflow that products stay finite.
constexpr double kLargestNumber = 1e60;

uint32_t crc32(std::span<const uint8_t> bytes) {
  return ~protocol::crc32(UINT32_MAX, bytes.data(), bytes.size());
}

}  // namespace

void Writer::put(uint64_t value) {
  for (; value >= 0x80; value >>= 7U) bytes_.push_back(static_cast<uint8_t>(value | 0x80U));
  bytes_.push_back(static_cast<uint8_t>(value));
}

void Writer::word(int64_t value) {
  put(static_cast<uint64_t>(value));
}

// Swapped, the zeros that end a round number's fraction take no room.
void Writer::number(double value) {
  put(__builtin_bswap64(std::bit_cast<uint64_t>(value)));
}

size_t Writer::count(size_t value, size_t /*limit*/) {
  put(value);
  return value;
}

std::vector<uint8_t> Writer::finish() {
  const uint32_t crc = crc32(bytes_);
  for (size_t i = 0; i < kChecksumSize; ++i) bytes_.push_back(static_cast<uint8_t>(crc >> (8 * i)));
  return std::move(bytes_);
}

Reader::Reader(std::span<const uint8_t> bytes) {
  if (bytes.size() <= kChecksumSize || bytes[0] != kStateVersion) return;
  const auto body = bytes.first(bytes.size() - kChecksumSize);
  uint32_t crc = 0;
  for (size_t i = 0; i < kChecksumSize; ++i) crc |= uint32_t{bytes[body.size() + i]} << (8 * i);
  ok_ = crc == crc32(body);
  rest_ = body.subspan(1);
}

uint64_t Reader::get() {
  uint64_t value = 0;
  for (unsigned shift = 0; ok_ && shift < 64 && !rest_.empty(); shift += 7) {
    const uint8_t byte = rest_.front();
    rest_ = rest_.subspan(1);
    value |= uint64_t{byte & 0x7FU} << shift;
    if (byte < 0x80) return value;
  }
  ok_ = false;
  return 0;
}

void Reader::word(int64_t& value) {
  value = static_cast<int64_t>(get());
}

void Reader::number(double& value) {
  value = std::bit_cast<double>(__builtin_bswap64(get()));
  ok_ = ok_ && std::abs(value) <= kLargestNumber;
}

size_t Reader::count(size_t /*old_value*/, size_t limit) {
  const uint64_t value = get();
  ok_ = ok_ && value <= limit;
  return ok_ ? static_cast<size_t>(value) : 0;
}

void Restamper::moment(Moment& value) const {
  int64_t moved = 0;
  if (value.clock_ms >= from_ms_ && !__builtin_add_overflow(value.wall_ms, step_ms_, &moved)) {
    value.wall_ms = moved;
  }
}

}  // namespace gaugeway::analytics
