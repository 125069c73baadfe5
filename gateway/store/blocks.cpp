#include "store/blocks.hpp"

#include <zstd.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "base/fields.hpp"
#include "store/sample_codec.hpp"

namespace gaugeway::store {
namespace {

/// Every sample with the longest extension and the longest numbers.
constexpr size_t kMaxDecodedBytes = kMaxRunSamples * (protocol::kMaxAttributeSize + 160);

Bytes compress(ByteView plain) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
  Bytes packed(ZSTD_compressBound(plain.size()));
  const size_t size =
      ZSTD_compress2(context.get(), packed.data(), packed.size(), plain.data(), plain.size());
  if (ZSTD_isError(size) != 0) throw Fault(Fault::Kind::kOther, ZSTD_getErrorName(size));
  packed.resize(size);
  return packed;
}

Bytes decompress(ByteView packed) {
  const auto expected = ZSTD_getFrameContentSize(packed.data(), packed.size());
  if (expected > kMaxDecodedBytes) damaged("a block of samples has no valid header");
  Bytes plain(expected);
  if (ZSTD_decompress(plain.data(), plain.size(), packed.data(), packed.size()) != expected) {
    damaged("a block of samples fails its checksum");
  }
  return plain;
}

Bytes summarise(std::span<const Record> records) {
  Bytes out;
  for (const std::string_view name : kSummaryFields) {
    const auto read = sample_field(name).read;
    int64_t count = 0;
    int64_t sum = 0;
    int64_t min = std::numeric_limits<int64_t>::max();
    int64_t max = std::numeric_limits<int64_t>::min();
    for (const Record& record : records) {
      const auto value = read(record.sample);
      if (!value) continue;
      ++count;
      sum += *value;
      min = std::min(min, *value);
      max = std::max(max, *value);
    }
    put_unsigned(out, count);
    if (count == 0) continue;
    put_signed(out, min);
    put_signed(out, std::llround(static_cast<double>(sum) / static_cast<double>(count)));
    put_signed(out, max);
  }
  return out;
}

decltype(Block::summary) read_summary(ByteView bytes) {
  decltype(Block::summary) summary;
  ByteReader in(bytes);
  for (auto& spread : summary) {
    if (in.get_unsigned() != 0) spread = Spread{in.get_signed(), in.get_signed(), in.get_signed()};
  }
  return summary;
}

Range numbers_of(int64_t first, int64_t count) {
  if (first < 0 || first > kMaxSampleNumber || count < 1 || count > int64_t{kMaxRunSamples}) {
    damaged("a block has impossible sample numbers");
  }
  return {first, first + count};
}

/// From rows of `SELECT *`.
std::vector<Block> to_blocks(Rows rows) {
  std::vector<Block> blocks;
  while (rows.next()) {
    blocks.push_back({rows.integer(0), rows.integer(1),
                      numbers_of(rows.integer(2), rows.integer(3)), rows.integer(4),
                      rows.integer(5), rows.integer(6), rows.integer(7),
                      read_summary(rows.blob(8))});
  }
  return blocks;
}

}  // namespace

PackedBlock pack_block(std::span<const Record> records) {
  const auto [earliest, latest] = std::minmax_element(
      records.begin(), records.end(),
      [](const Record& a, const Record& b) { return a.sample.at.wall_ms < b.sample.at.wall_ms; });
  Bytes plain;
  encode_samples(records, earliest->sample.at.wall_ms, plain);
  return {std::ssize(records),           earliest->sample.at.wall_ms, latest->sample.at.wall_ms,
          records[0].sample.at.clock_ms, summarise(records),          compress(plain)};
}

void save_block(Database& db, DeviceId device, int64_t first, const PackedBlock& block) {
  // An import packs its own, and one row that cannot be read would hide all of the device's.
  numbers_of(first, block.count);
  read_summary(block.summary);
  if (block.min_wall_ms > block.max_wall_ms || block.max_wall_ms == Selection().until_wall_ms) {
    damaged("a block has impossible times");
  }
  const auto id = db.integer("SELECT id FROM blocks WHERE device = ? AND first = ?", device, first);
  db.run("REPLACE INTO blocks VALUES(?, ?, ?, ?, ?, ?, ?, ?, ?)", id, device, first, block.count,
         block.min_wall_ms, block.max_wall_ms, block.first_clock_ms, block.data.size(),
         block.summary);
  db.run("REPLACE INTO raw VALUES(last_insert_rowid(), ?)", block.data);
}

std::vector<Block> find_blocks(Database& db, DeviceId device, const Selection& selection,
                               int64_t limit) {
  // The bound on `first` alone is the one that the index can use.
  return to_blocks(
      db.query("SELECT * FROM blocks WHERE device = ?1 AND first > ?2 - ?7 AND first + count > ?2"
               " AND first < ?3 AND max_wall >= ?4 AND min_wall < ?5 ORDER BY first LIMIT ?6",
               device, selection.numbers.begin, selection.numbers.end, selection.since_wall_ms,
               selection.until_wall_ms, limit, kMaxRunSamples));
}

std::vector<Block> raw_blocks_after(Database& db, int64_t id, int64_t limit) {
  return to_blocks(
      db.query("SELECT * FROM blocks WHERE id >= max(? + 1, (SELECT min(block) FROM raw))"
               " AND raw_bytes > 0 ORDER BY id LIMIT ?",
               id, limit));
}

std::vector<Record> load_samples(Database& db, const Block& block) {
  Rows rows = db.query("SELECT data FROM raw WHERE block = ?", block.id);
  if (!rows.next()) damaged("a block of samples is missing");
  std::vector<Record> records = decode_samples(decompress(rows.blob(0)), block.min_wall_ms);
  if (std::ssize(records) != block.numbers.size()) damaged("a block has the wrong length");
  return records;
}

void shift_block(Database& db, const Block& block, int64_t step_ms) {
  db.run("UPDATE blocks SET min_wall = min_wall + ?2, max_wall = max_wall + ?2 WHERE id = ?1",
         block.id, step_ms);
}

void drop_samples(Database& db, const Block& block) {
  db.run("DELETE FROM raw WHERE block = ?", block.id);
  db.run("UPDATE blocks SET raw_bytes = 0 WHERE id = ?", block.id);
}

int64_t total_raw_bytes(Database& db) {
  return db.integer("SELECT sum(raw_bytes) FROM blocks WHERE id >= (SELECT min(block) FROM raw)")
      .value_or(0);
}

}  // namespace gaugeway::store
