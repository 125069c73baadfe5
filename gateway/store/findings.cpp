#include "store/findings.hpp"

#include <bit>
#include <cmath>

namespace gaugeway::store {
namespace {

/// The order of the alternatives of `Field::value`, and part of the format.
enum Type : uint64_t { kBool, kInteger, kReal, kText };

std::string get_text(ByteReader& in) {
  const ByteView bytes = in.get_bytes();
  return {bytes.begin(), bytes.end()};
}

decltype(Field::value) get_value(ByteReader& in) {
  switch (in.get_unsigned()) {
    case kBool:
      return in.get_unsigned() != 0;
    case kInteger:
      return in.get_signed();
    case kReal:
      return std::bit_cast<double>(in.get_unsigned());
    case kText:
      return get_text(in);
    default:
      damaged("a finding has a field of no known type");
  }
}

/// From a row of `SELECT *`.
Finding to_finding(const Rows& row) {
  Finding finding{
      .kind = row.text(2), .type = row.text(3), .start = {row.integer(5), row.integer(4)}};
  if (!row.is_null(6)) finding.end = {row.integer(7), row.integer(6)};
  finding.fields = decode_fields(row.blob(8));
  return finding;
}

}  // namespace

Bytes encode_fields(const std::vector<Field>& fields) {
  Bytes out;
  for (const auto& [name, value] : fields) {
    put_bytes(out, name);
    put_unsigned(out, value.index());
    if (value.index() == kBool) put_unsigned(out, std::get<bool>(value) ? 1 : 0);
    if (value.index() == kInteger) put_signed(out, std::get<int64_t>(value));
    if (value.index() == kReal) put_unsigned(out, std::bit_cast<uint64_t>(std::get<double>(value)));
    if (value.index() == kText) put_bytes(out, std::get<std::string>(value));
  }
  return out;
}

std::vector<Field> decode_fields(ByteView bytes) {
  std::vector<Field> fields;
  for (ByteReader in(bytes); !in.done();) {
    Field& field = fields.emplace_back();
    field.name = get_text(in);
    field.value = get_value(in);
    const double* real = std::get_if<double>(&field.value);
    if (real != nullptr && !std::isfinite(*real)) fields.pop_back();
  }
  return fields;
}

void save_finding(Database& db, DeviceId device, const Finding& finding) {
  const auto& end = finding.end;
  db.run("REPLACE INTO findings VALUES(NULL, ?, ?, ?, ?, ?, ?, ?, ?)", device, finding.kind,
         finding.type, finding.start.clock_ms, finding.start.wall_ms,
         end ? std::optional(end->clock_ms) : std::nullopt,
         end ? std::optional(end->wall_ms) : std::nullopt, encode_fields(finding.fields));
}

std::vector<Finding> load_findings(Database& db, DeviceId device, std::string_view kind,
                                   int64_t since_wall_ms) {
  std::vector<Finding> found;
  Rows rows = db.query(
      "SELECT * FROM findings WHERE device = ? AND kind = ? AND (end_wall IS NULL OR end_wall >= ?)"
      " ORDER BY start_clock, type",
      device, kind, since_wall_ms);
  while (rows.next()) found.push_back(to_finding(rows));
  return found;
}

int64_t count_findings(Database& db, DeviceId device, std::string_view kind,
                       int64_t since_wall_ms) {
  const auto count = db.integer(
      "SELECT count(*) FROM findings WHERE device = ? AND kind = ? AND"
      " (end_wall IS NULL OR end_wall >= ?)",
      device, kind, since_wall_ms);
  return count.value_or(0);
}

std::optional<Finding> load_newest_finding(Database& db, DeviceId device, std::string_view kind) {
  Rows row = db.query(
      "SELECT * FROM findings WHERE device = ? AND kind = ? ORDER BY start_clock DESC LIMIT 1",
      device, kind);
  if (!row.next()) return std::nullopt;
  return to_finding(row);
}

std::vector<StoredFinding> findings_after(Database& db, int64_t revision, int64_t limit) {
  std::vector<StoredFinding> found;
  Rows rows = db.query("SELECT * FROM findings WHERE revision > ? ORDER BY revision LIMIT ?",
                       revision, limit);
  while (rows.next()) found.push_back({rows.integer(0), rows.integer(1), to_finding(rows)});
  return found;
}

int64_t newest_revision(Database& db) {
  return db.integer("SELECT max(revision) FROM findings").value_or(0);
}

int64_t count_findings_after(Database& db, int64_t revision) {
  return db.integer("SELECT count(*) FROM findings WHERE revision > ?", revision).value_or(0);
}

void shift_findings(Database& db, DeviceId device, int64_t from_clock_ms, int64_t step_ms) {
  db.run(
      "UPDATE findings SET start_wall = start_wall + ?3 * (start_clock >= ?2),"
      " end_wall = end_wall + ?3 WHERE device = ?1 AND coalesce(end_clock, start_clock) >= ?2",
      device, from_clock_ms, step_ms);
}

}  // namespace gaugeway::store
