// The blobs in the store, and the stage that an import hands to the daemon.

#include <fcntl.h>
#include <zstd.h>

#include "analysis/device_analysis.hpp"
#include "fuzz/checks.hpp"
#include "gaugeway/analytics/analyzer.hpp"
#include "store/findings.hpp"
#include "store/journal.hpp"
#include "store/reader.hpp"
#include "store/sample_codec.hpp"
#include "store/schema.hpp"
#include "store/sink_cursor.hpp"
#include "store/stage.hpp"

namespace gaugeway::fuzz {
namespace {

/// It is never made, so the store is an empty one in memory, and scratch files go beside it.
constexpr const char* kAbsentStore = "/dev/shm/gaugeway-fuzz-no-store";

store::Database& database() {
  static const auto db = store::open_for_reading(kAbsentStore);
  return *db;
}

/// Runs a part on an empty store. Damage is a refusal.
template <bool (*part)(store::Database&, Input&)>
bool in_store(Input& input) {
  const store::Transaction undone(database());
  try {
    return part(database(), input);
  } catch (const store::Fault& fault) {
    return check_refusal(fault.what());
  }
}

Bytes run_of(std::span<const Record> records, int64_t base_wall_ms = 0) {
  Bytes run;
  store::encode_samples(records, base_wall_ms, run);
  return run;
}

std::vector<Record> varied_records() {
  std::vector<Record> records = cycling(1);
  records.resize(6);
  records[2].sample.voltage_mv.reset();
  records[3].sample.rebooted = true;
  records[4].extension = {1, 2, 3};
  return records;
}

std::vector<Record> read_all(store::Database& db, const store::Series& series) {
  std::vector<Record> all;
  const auto fault = series.read(db, {}, [&all](std::span<const Record> records) {
    all.insert(all.end(), records.begin(), records.end());
  });
  if (fault) throw store::Fault(*fault);
  return all;
}

/// A block's summary, and its samples before they are compressed and get their checksum.
bool block(store::Database& db, Input& input) {
  store::PackedBlock packed{.summary = input.piece()};
  const Bytes run = input.rest();
  packed.count = static_cast<int64_t>(store::count_samples(run));
  packed.data.resize(ZSTD_compressBound(run.size()));
  packed.data.resize(
      ZSTD_compress(packed.data.data(), packed.data.size(), run.data(), run.size(), 1));
  store::save_block(db, 1, 0, packed);
  const std::vector<Record> records = store::load_samples(db, store::find_blocks(db, 1, {}).at(0));
  REQUIRE(records == store::decode_samples(run, 0));
  store::save_block(db, 2, 0, store::pack_block(records));
  REQUIRE(store::load_samples(db, store::find_blocks(db, 2, {}).at(0)) == records);
  return true;
}

Seeds block_seeds() {
  const std::vector<Record> records = varied_records();
  return {Seed().piece(store::pack_block(records).summary).add({run_of(records)})};
}

/// Entries, which get their checksums here, or whole rows, which do not.
bool journal(store::Database& db, Input& input) {
  while (!input.done()) {
    const bool is_row = input.take<uint8_t>() % 2 != 0;
    const Bytes bytes = input.piece();
    if (bytes.empty()) continue;
    is_row ? db.run("INSERT INTO journal VALUES(NULL, ?)", bytes) : store::append_entry(db, bytes);
  }
  store::SeriesMap all = {{1, store::Series(1)}, {2, store::Series(2)}};
  store::replay_journal(db, all);
  for (const auto& [device, series] : all) {
    const std::vector<Record> records = read_all(db, series);
    REQUIRE(std::ssize(records) == series.size() && series.committed() == series.size());
    for (const Record& record : records) {
      const int64_t wall_ms = record.sample.at.wall_ms;
      REQUIRE(wall_ms >= series.min_wall_ms() && wall_ms <= series.max_wall_ms());
    }
    series.save_extent(db);
    const store::Series loaded = store::Series::load(db, device);
    REQUIRE(loaded.bookmark() == series.bookmark());
    REQUIRE(records.empty() || loaded.last() == records.back());
  }
  return all.at(1).size() > 0;
}

Seeds journal_seeds() {
  store::Database& db = database();
  const store::Transaction undone(db);
  store::SeriesMap all = {{1, store::Series(1)}, {2, store::Series(2)}};
  for (int64_t commit = 0; commit < 2; ++commit) {
    for (const Record& record : varied_records()) all.at(1).append(record);
    all.at(2).set_bookmark({commit, -5, 1});
    store::write_journal(db, all);
    for (auto& [device, series] : all) series.mark_committed();
  }
  Seed seed;
  store::visit_entries(db, [&seed](ByteView entry) { seed.put(false).piece(entry); });
  return {seed};
}

bool fields(store::Database& /*db*/, Input& input) {
  const Finding finding{.kind = "cycle", .fields = store::decode_fields(input.rest())};
  check_finding(finding);
  REQUIRE(store::decode_fields(store::encode_fields(finding.fields)) == finding.fields);
  return true;
}

std::vector<Field> varied_fields() {
  return {{"complete", true},
          {"number", int64_t{-7}},
          {"mah", 990.5},
          {"phase", std::string("charge")}};
}

Seeds field_seeds() {
  return {{store::encode_fields(varied_fields())}};
}

bool cursor(store::Database& db, Input& input) {
  store::save_cursor(db, "sink", {});
  db.run("UPDATE sinks SET done = coalesce(?, x'')", input.rest());
  const store::SinkCursor read = store::load_cursors(db).at("sink");
  store::save_cursor(db, "sink", read);
  const store::SinkCursor again = store::load_cursors(db).at("sink");
  for (const auto& [device, done] : read.done) {
    int64_t gaps = 0;
    for (const store::Range gap : done.gaps(1000)) gaps += gap.size();
    REQUIRE(read.missing(device, {0, 1000}) == gaps && again.missing(device, {0, 1000}) == gaps);
  }
  return !read.done.empty();
}

Seeds cursor_seeds() {
  Bytes done;
  for (const int64_t number : {0, 1, 9, 1, 0, 50, 1, 70, 900, 2, 5, 6})
    store::put_signed(done, number);
  return {{done}};
}

/// The frames of a stage. What is adopted must open again.
bool stage(store::Database& db, Input& input) {
  store::Scratch file(Descriptor(open(MemoryFile("").path().c_str(), O_RDWR | O_CLOEXEC)));
  while (!input.done()) file.append(input.piece());
  const auto device = store::write_stage(db, file, {}, true);
  if (!device) return false;
  try {
    REQUIRE(store::load_devices(db).at(device->id).battery.chemistry == device->battery.chemistry);
    const store::Series series = store::Series::load(db, device->id);
    int64_t in_blocks = 0;
    for (const store::Block& each : store::find_blocks(db, device->id, {}))
      in_blocks += each.numbers.size();
    REQUIRE(in_blocks == series.size());
    for (const auto& each : store::findings_after(db, 0, -1)) REQUIRE(each.device == device->id);
    return series.size() > 0;
  } catch (const store::Fault& fault) {
    broken(fault.what(), __FILE__, __LINE__);
  }
}

Seeds stage_seeds() {
  const auto reader = store::Reader::open(kAbsentStore);
  store::Stage staged(**reader,
                      {.name = "cell", .battery = {analytics::Chemistry::kLfp, 4, 1000, "model"}});
  staged.put_placement({5, true});
  staged.put_capacity({1, 990, {7, 7}, true});
  staged.put_finding({"cycle", "", {1, 1}, analytics::Moment{2, 2}, varied_fields()});
  for (const Record& record : varied_records()) staged.append(record);
  const store::Scratch file(Descriptor(dup(staged.finish(Bytes{1, 2}).get())));
  Seed seed;
  Bytes frame;
  for (int64_t offset = 0; file.read(offset, frame);) seed.piece(frame);
  return {seed};
}

/// The analytics' state, which gets its checksum here, and then half a cycle more.
bool checkpoint(Input& input) {
  static const std::vector<Record> more = cycling(1);
  const analytics::Battery batteries[] = {{}, {.rated_mah = 1000}};
  const analytics::Battery& battery = input.pick(batteries);
  auto restored = analysis::DeviceAnalysis::restore(sealed(input.rest()), battery, 80);
  if (!restored) return false;
  const Bytes saved = restored->save();
  REQUIRE(analysis::DeviceAnalysis::restore(saved, battery, 80).value().save() == saved);
  check_answers(restored->analyzer());
  const int64_t last_ms =
      std::clamp<int64_t>(restored->analyzer().last_sample().value_or(analytics::Moment{}).clock_ms,
                          0, int64_t{1} << 50);
  std::vector<Finding> findings;
  for (size_t i = 0; i < more.size() * 2 / 3; ++i) {
    analytics::Sample sample = more[i].sample;
    sample.at = {sample.at.wall_ms + last_ms, sample.at.clock_ms + last_ms};
    restored->add(sample, findings);
  }
  for (const Finding& finding : findings) check_finding(finding);
  return true;
}

Seeds checkpoint_seeds() {
  const auto seed_of = [](int cycles, auto&& change) {
    analytics::Analyzer analyzer({});
    for (Record& record : cycling(cycles)) {
      change(record.sample);
      analyzer.add(record.sample);
    }
    const Bytes saved = analyzer.save();
    return Seed().put<uint8_t>(1).add(ByteView(saved).first(saved.size() - 4));
  };
  return {seed_of(0, [](analytics::Sample&) {}), seed_of(8, [](analytics::Sample&) {}),
          seed_of(8, [](analytics::Sample& sample) { sample.current_centi_ma.reset(); }),
          seed_of(4, [](analytics::Sample& sample) {
            sample = {.at = sample.at, .soc_centi_pct = (sample.voltage_mv.value_or(0) - 2900) * 7};
          })};
}

}  // namespace

Target stored_target() {
  return {{'b', in_store<block>, block_seeds},  {'j', in_store<journal>, journal_seeds},
          {'f', in_store<fields>, field_seeds}, {'c', in_store<cursor>, cursor_seeds},
          {'s', in_store<stage>, stage_seeds},  {'a', checkpoint, checkpoint_seeds}};
}

}  // namespace gaugeway::fuzz
