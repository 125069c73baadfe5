#include "gaugeway/protocol/history.hpp"

#include "fields.hpp"

namespace gaugeway::protocol {
namespace {

constexpr uint8_t kReadHistory = 1;

// An entry is a mask of the columns that differ from what was expected, and each of their
// differences as a zigzag LEB128 number. The mask's first byte has six columns, and kMore if a
// second byte has the other eight.
constexpr size_t kColumns = 14;
constexpr uint32_t kCommonColumns = 6;
constexpr uint8_t kMore = 1U << kCommonColumns;

/// Differences wrap at 32 bits.
struct Row {
  uint32_t columns[kColumns];
};

template <typename Sample, typename Low, typename Visitor>
void visit_columns(Sample& sample, Low& uptime_low, Low& uptime_high, Visitor&& visit) {
  auto& packet = sample.packet;
  visit(uptime_low, packet.voltage_mv, packet.temperature_centi_c, packet.soc_centi_pct,
        packet.current_centi_ma, packet.charge_centi_mah, sample.number, sample.boot_id,
        uptime_high, packet.version, packet.power_state, packet.status_flags, packet.cycle_count,
        packet.soh_centi_pct);
}

Row to_row(const HistorySample& sample) {
  const auto low = static_cast<uint32_t>(sample.uptime_ms);
  const auto high = static_cast<uint32_t>(sample.uptime_ms >> 32U);
  Row row{};
  visit_columns(sample, low, high,
                [&row](auto... fields) { row = {{static_cast<uint32_t>(fields)...}}; });
  return row;
}

HistorySample from_row(const Row& row) {
  HistorySample sample;
  uint32_t high = 0;
  const uint32_t* column = row.columns;
  visit_columns(sample, sample.packet.uptime_ms, high, [&column]<typename... T>(T&... fields) {
    ((fields = static_cast<T>(*column++)), ...);
  });
  sample.uptime_ms = uint64_t{high} << 32U | sample.packet.uptime_ms;
  return sample;
}

/// The next number, one interval later, with the same values.
Row expected_after(HistorySample sample, uint32_t interval_ms) {
  ++sample.number;
  sample.uptime_ms += interval_ms;
  return to_row(sample);
}

/// Only two neighbours of one boot tell the interval.
uint32_t interval_between(const HistorySample& before, const HistorySample& after) {
  if (before.number == UINT32_MAX || before.boot_id != after.boot_id) return 0;
  return static_cast<uint32_t>(after.uptime_ms - before.uptime_ms);
}

void visit_request(auto& request, auto&& visit) {
  visit(request.token, request.most_frames, request.log_id, request.from);
}

void visit_head(auto& head, auto&& visit) {
  visit(head.format, head.log_id, head.boot_id, head.uptime_ms, head.oldest, head.next);
}

}  // namespace

void encode(const HistoryRequest& request, uint8_t (&out)[kRequestSize]) {
  out[0] = kReadHistory;
  visit_request(request, FieldWriter{out + 1});
}

void encode(const HistoryHead& head, uint8_t (&out)[kHeadSize]) {
  visit_head(head, FieldWriter{out});
}

AttError decode(const uint8_t* data, size_t size, HistoryRequest& request) {
  if (size > 0 && data[0] != kReadHistory) return AttError::kRequestNotSupported;
  if (size != kRequestSize) return AttError::kInvalidLength;
  HistoryRequest read;
  visit_request(read, FieldReader{data + 1});
  if (read.most_frames < kLeastFrames || read.most_frames > kMostFrames) {
    return AttError::kOutOfRange;
  }
  request = read;
  return AttError::kNone;
}

bool decode(const uint8_t* data, size_t size, HistoryHead& head) {
  if (size < kHeadSize || data[0] != HistoryHead{}.format) return false;
  visit_head(head, FieldReader{data});
  return true;
}

size_t EntryCoder::encode(const HistorySample& sample, uint8_t (&out)[kMaxEntrySize]) {
  const Row expected = expected_after(last_, interval_ms_);
  const Row row = to_row(sample);
  uint32_t mask = 0;
  for (size_t i = 0; i < kColumns; ++i) {
    if (row.columns[i] != expected.columns[i]) mask |= 1U << i;
  }
  size_t size = 0;
  out[size++] = static_cast<uint8_t>(mask % kMore | (mask >= kMore ? kMore : 0));
  if (mask >= kMore) out[size++] = static_cast<uint8_t>(mask >> kCommonColumns);
  for (size_t i = 0; i < kColumns; ++i) {
    const uint32_t difference = row.columns[i] - expected.columns[i];
    uint32_t bits = difference << 1U ^ (0U - (difference >> 31U));
    for (; bits != 0; bits >>= 7U) {
      out[size++] = static_cast<uint8_t>(bits >= 0x80 ? bits | 0x80U : bits);
    }
  }
  interval_ms_ = interval_between(last_, sample);
  last_ = sample;
  return size;
}

size_t EntryCoder::decode(const uint8_t* data, size_t size) {
  if (size == 0 || data[0] >= 2 * kMore) return 0;
  size_t used = 1;
  uint32_t mask = data[0] % kMore;
  if (data[0] >= kMore) {
    if (size == used) return 0;
    mask |= uint32_t{data[used++]} << kCommonColumns;
  }
  Row row = expected_after(last_, interval_ms_);
  for (size_t i = 0; i < kColumns; ++i) {
    uint32_t bits = 0;
    bool more = (mask >> i & 1U) != 0;
    for (uint32_t shift = 0; more; shift += 7) {
      if (used == size || shift > 28) return 0;
      bits |= (data[used] & 0x7FU) << shift;
      more = data[used++] >= 0x80;
    }
    row.columns[i] += bits >> 1U ^ (0U - (bits & 1U));
  }
  const HistorySample sample = from_row(row);
  interval_ms_ = interval_between(last_, sample);
  last_ = sample;
  return used;
}

}  // namespace gaugeway::protocol
