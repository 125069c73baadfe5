#include "store/sink_cursor.hpp"

#include "store/schema.hpp"

namespace gaugeway::store {
namespace {

/// No device has it.
constexpr DeviceId kPastFindings = 0;

std::string takes_key(const std::string& sink) {
  return "takes/" + sink;
}

SinkCursor::Takes load_takes(Database& db, const std::string& sink) {
  const std::string key = takes_key(sink);
  Rows row = get_meta(db, key);
  const int64_t takes = row.next() ? row.integer(0) : 0;
  if (takes < 0 || takes > 2) damaged("a sink's cursor is impossible");
  return static_cast<SinkCursor::Takes>(takes);
}

}  // namespace

int64_t SinkCursor::missing(DeviceId device, Range numbers) const {
  if (takes != Takes::kAll) return 0;
  const auto found = done.find(device);
  return found == done.end() ? numbers.size() : found->second.missing(numbers);
}

int64_t SinkCursor::backlog(const SeriesMap& series) const {
  int64_t count = 0;
  for (const auto& [device, samples] : series) count += missing(device, {0, samples.committed()});
  return count;
}

SinkCursors load_cursors(Database& db) {
  SinkCursors cursors;
  for (Rows rows = db.query("SELECT name, revision, lost, set_aside, done FROM sinks");
       rows.next();) {
    SinkCursor& cursor = cursors[rows.text(0)];
    cursor = {.revision = rows.integer(1), .lost = rows.integer(2), .set_aside = rows.integer(3)};
    cursor.takes = load_takes(db, rows.text(0));
    for (ByteReader in(rows.blob(4)); !in.done();) {
      const DeviceId device = in.get_signed();
      const Range range{in.get_signed(), in.get_signed()};
      if (range.begin < 0 || range.end < 0 || range.end > kMaxSampleNumber) {
        damaged("a sink's cursor is impossible");
      }
      (device == kPastFindings ? cursor.past : cursor.done[device]).add(range);
    }
  }
  return cursors;
}

void save_cursor(Database& db, const std::string& sink, const SinkCursor& cursor) {
  Bytes done;
  const auto put = [&done](DeviceId device, const RangeSet& set) {
    for (const Range range : set.ranges()) {
      put_signed(done, device);
      put_signed(done, range.begin);
      put_signed(done, range.end);
    }
  };
  put(kPastFindings, cursor.past);
  for (const auto& [device, set] : cursor.done) put(device, set);
  if (cursor.takes != load_takes(db, sink)) {
    set_meta(db, takes_key(sink), static_cast<int64_t>(cursor.takes));
  }
  // An update in place leaves the index's page alone.
  db.run(
      "INSERT INTO sinks VALUES(?1, ?2, ?3, ?4, ?5)"
      " ON CONFLICT DO UPDATE SET revision = ?2, lost = ?3, set_aside = ?4, done = ?5",
      sink, cursor.revision, cursor.lost, cursor.set_aside, done);
}

void save_refusal(Database& db, const Refusal& refusal) {
  db.run("INSERT INTO set_aside VALUES(NULL, ?, ?, ?)", refusal.sink, refusal.reason, refusal.text);
  db.run("DELETE FROM set_aside WHERE id <= last_insert_rowid() - ?", kRefusalsKept);
}

std::vector<Refusal> load_refusals(Database& db, const std::string& sink, int64_t limit) {
  std::vector<Refusal> refusals;
  Rows rows = db.query("SELECT reason, text FROM set_aside WHERE sink = ? ORDER BY id DESC LIMIT ?",
                       sink, limit);
  while (rows.next()) refusals.push_back({sink, rows.text(0), rows.text(1)});
  return refusals;
}

}  // namespace gaugeway::store
