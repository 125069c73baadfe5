#include "store/sample_codec.hpp"

#include <algorithm>
#include <array>

namespace gaugeway::store {
namespace {

// A row is a record as numbers. Sums and differences of them wrap, so any value survives.
enum Column : size_t { kShape, kClockStep, kWall, kExtensionSize, kFirstOptional };
constexpr size_t kColumns = kFirstOptional + 11;
constexpr size_t kUptime = kFirstOptional;
using Row = std::array<uint64_t, kColumns>;

/// The shape has this bit, and the bit of each optional column that the record has.
constexpr uint64_t kRebooted = 1;

constexpr uint64_t bit(size_t column) {
  return uint64_t{2} << (column - kFirstOptional);
}

bool has(const Row& row, size_t column) {
  return column < kFirstOptional || (row[kShape] & bit(column)) != 0;
}

/// The order is part of the format.
template <typename R, typename Visitor>
void visit_optionals(R& record, Visitor&& visit) {
  size_t column = kFirstOptional;
  auto& sample = record.sample;
  [&](auto&... values) { (visit(column++, values), ...); }(
      record.uptime_ms, record.packet_version, sample.voltage_mv, sample.temperature_centi_c,
      sample.soc_centi_pct, sample.current_centi_ma, sample.charge_centi_mah, sample.soh_centi_pct,
      sample.cycle_count, sample.status_flags, sample.power_state);
}

Row to_row(const Record& record, uint64_t previous_clock, int64_t base_wall_ms) {
  const auto clock = static_cast<uint64_t>(record.sample.at.clock_ms);
  Row row{};
  row[kShape] = record.sample.rebooted ? kRebooted : 0;
  row[kClockStep] = clock - previous_clock;
  row[kWall] = static_cast<uint64_t>(record.sample.at.wall_ms) - base_wall_ms - clock;
  row[kExtensionSize] = record.extension.size();
  visit_optionals(record, [&row](size_t column, const auto& value) {
    if (!value) return;
    row[kShape] |= bit(column);
    row[column] = static_cast<uint64_t>(*value);
  });
  row[kUptime] = static_cast<uint32_t>(row[kUptime] - clock);
  return row;
}

Record to_record(Row row, uint64_t clock, int64_t base_wall_ms) {
  Record record;
  record.sample.rebooted = (row[kShape] & kRebooted) != 0;
  record.sample.at = {static_cast<int64_t>(row[kWall] + base_wall_ms + clock),
                      static_cast<int64_t>(clock)};
  row[kUptime] += clock;
  visit_optionals(record, [&row]<typename T>(size_t column, std::optional<T>& value) {
    if (has(row, column)) value = static_cast<T>(row[column]);
  });
  return record;
}

bool is_constant(const std::vector<Row>& rows, size_t column) {
  const Row* first = nullptr;
  for (const Row& row : rows) {
    if (!has(row, column)) continue;
    if (first == nullptr) first = &row;
    if (row[column] != (*first)[column]) return false;
  }
  return true;
}

size_t get_count(ByteReader& in) {
  const uint64_t count = in.get_unsigned();
  if (count == 0 || count > kMaxRunSamples) damaged("a run of samples has an impossible length");
  return count;
}

}  // namespace

void encode_samples(std::span<const Record> records, int64_t base_wall_ms, Bytes& out) {
  // The first record has no step of its own: it borrows the second's, to keep the column steady.
  const auto clock_of = [&](size_t i) {
    return static_cast<uint64_t>(records[i].sample.at.clock_ms);
  };
  uint64_t clock = clock_of(0) - (records.size() > 1 ? clock_of(1) - clock_of(0) : 0);
  put_unsigned(out, records.size());
  put_signed(out, static_cast<int64_t>(clock));

  std::vector<Row> rows;
  rows.reserve(records.size());
  // Its shape has every column that any row has, so that the others are not searched for.
  Row any{};
  for (const Record& record : records) {
    rows.push_back(to_row(record, clock, base_wall_ms));
    clock += rows.back()[kClockStep];
    any[kShape] |= rows.back()[kShape];
  }
  uint64_t varying = 0;
  for (size_t column = 0; column < kColumns; ++column) {
    if (has(any, column) && !is_constant(rows, column)) varying |= uint64_t{1} << column;
  }
  put_unsigned(out, varying);
  for (size_t column = 0; column < kColumns; ++column) {
    if (!has(any, column)) continue;
    uint64_t previous = 0;
    for (const Row& row : rows) {
      if (!has(row, column)) continue;
      put_signed(out, static_cast<int64_t>(row[column] - previous));
      previous = row[column];
      if ((varying >> column & 1U) == 0) break;
    }
  }
  for (const Record& record : records) {
    out.insert(out.end(), record.extension.begin(), record.extension.end());
  }
}

std::vector<Record> decode_samples(ByteView bytes, int64_t base_wall_ms) {
  ByteReader in(bytes);
  std::vector<Row> rows(get_count(in));
  auto clock = static_cast<uint64_t>(in.get_signed());
  const uint64_t varying = in.get_unsigned();
  Row any{};
  for (size_t column = 0; column < kColumns; ++column) {
    if (!has(any, column)) continue;
    uint64_t value = 0;
    bool more = true;
    for (Row& row : rows) {
      if (!has(row, column)) continue;
      if (more) value += in.get_signed();
      more = (varying >> column & 1U) != 0;
      row[column] = value;
      any[column] |= value;
    }
  }
  std::vector<Record> records;
  records.reserve(rows.size());
  for (const Row& row : rows) {
    clock += row[kClockStep];
    records.push_back(to_record(row, clock, base_wall_ms));
    const ByteView extension = in.take(row[kExtensionSize]);
    records.back().extension.assign(extension.begin(), extension.end());
  }
  if (!in.done()) damaged("a run of samples has bytes left over");
  return records;
}

size_t count_samples(ByteView bytes) {
  ByteReader in(bytes);
  return get_count(in);
}

void measure_samples(ByteView bytes, Extent& extent) {
  ByteReader in(bytes);
  const size_t count = get_count(in);
  auto clock = static_cast<uint64_t>(in.get_signed());
  const uint64_t varying = in.get_unsigned();
  const auto stored = [&](size_t column) { return (varying >> column & 1U) != 0 ? count : 1; };
  const auto pass = [&](size_t column) {
    for (size_t i = 0; i < stored(column); ++i) in.get_unsigned();
  };
  pass(kShape);
  ByteReader steps = in;
  pass(kClockStep);
  uint64_t step = 0;
  uint64_t wall = 0;
  for (size_t i = 0; i < count; ++i) {
    if (i < stored(kClockStep)) step += steps.get_signed();
    if (i < stored(kWall)) wall += in.get_signed();
    clock += step;
    extent.min_wall_ms = std::min(extent.min_wall_ms, static_cast<int64_t>(wall + clock));
    extent.max_wall_ms = std::max(extent.max_wall_ms, static_cast<int64_t>(wall + clock));
  }
  extent.count += static_cast<int64_t>(count);
}

}  // namespace gaugeway::store
