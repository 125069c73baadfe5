// Recorded logs, from their bytes to the samples in a store.

#include "import/import.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/text.hpp"
#include "fuzz/checks.hpp"
#include "fuzz/import_seeds.hpp"
#include "import/dates.hpp"
#include "store/findings.hpp"
#include "store/schema.hpp"
#include "store/stage.hpp"
#include "text/cells.hpp"
#include "text/lines.hpp"

namespace gaugeway::fuzz {
namespace {

/// It is never made, so the store is an empty one in memory, and scratch files go beside it.
constexpr const char* kNoStore = "/dev/shm/gaugeway-fuzz-no-store";

/// A time that `export` can write.
void check_time(int64_t wall_ms) {
  REQUIRE(parse_time(format_time(wall_ms)) == wall_ms);
}

/// Adopts the stage, and returns how many samples or cycles it holds.
int64_t check_stage(const Descriptor& stage) {
  static const auto db = store::open_for_reading(kNoStore);
  const store::Transaction undone(*db);
  const auto device =
      store::write_stage(*db, store::Scratch(Descriptor(dup(stage.get()))), {}, false);
  REQUIRE(device);
  std::vector<analytics::Moment> times;
  REQUIRE(!store::Series::load(*db, device->id).read(*db, {}, [&](std::span<const Record> records) {
    for (const Record& record : records) times.push_back(record.sample.at);
  }));
  for (const Capacity& row : store::load_capacities(*db, device->id)) {
    REQUIRE(row.cycle >= 1 && row.mah > 0 && std::isfinite(row.mah));
    times.push_back(row.at);
  }
  for (size_t i = 1; i < times.size(); ++i) {
    REQUIRE(times[i].wall_ms > times[i - 1].wall_ms && times[i].clock_ms > times[i - 1].clock_ms);
  }
  check_time(times.at(0).wall_ms);
  check_time(times.back().wall_ms);
  for (const auto& each : store::findings_after(*db, 0, -1)) check_finding(each.finding);
  return std::ssize(times);
}

bool import_file(std::string_view content, import::Options options,
                 const analytics::Battery& battery) {
  const MemoryFile file(content);
  options.file = file.path();
  options.device = "cell";
  int64_t staged = 0;
  const auto deliver = [&staged](const Descriptor& stage) {
    staged = check_stage(stage);
    return Status{};
  };
  const auto report = import::run(options, {.data_dir = kNoStore, .battery = battery},
                                  {[](std::string_view, double) {}, deliver});
  if (!report) return check_refusal(report.error().message);
  REQUIRE(report->added == staged && staged > 0 && staged <= report->rows);
  for (const std::string& note : report->notes) check_refusal(note);
  for (const auto& column : report->columns) REQUIRE(printable(column.heading) == column.heading);
  return true;
}

bool plain_file(Input& input) {
  return import_file(input.text(), {}, {});
}

/// Each bit of the first byte is a flag.
bool file_with_flags(Input& input) {
  const auto flags = input.take<uint8_t>();
  const auto has = [flags](unsigned bit) { return (flags >> bit & 1U) != 0; };
  import::Options options{.skip_bad_rows = has(0)};
  if (has(1)) options.positive_is_charge = true;
  if (has(2)) options.start_wall_ms = 1'767'225'600'000;
  if (has(3)) options.utc_offset_ms = -5 * 3'600'000;
  if (has(4)) options.date_order = import::DateOrder::kDayFirst;
  if (has(5)) options.columns = {{import::Role::kTime, "1"}, {import::Role::kVoltage, "2"}};
  if (has(6)) options.units = {{import::Role::kTime, "d"}, {import::Role::kCurrent, "mA"}};
  return import_file(input.text(), options,
                     has(7) ? analytics::Battery{.rated_mah = 1000} : analytics::Battery{});
}

Seeds flagged_seeds() {
  Seeds seeds;
  for (const Seed& file : sample_files()) seeds.push_back(Seed().put<uint8_t>(0x8F).add(file));
  return seeds;
}

std::string gzip(std::string_view plain) {
  z_stream stream{};
  REQUIRE(deflateInit2(&stream, 1, Z_DEFLATED, 16 + 9, 1, Z_DEFAULT_STRATEGY) == Z_OK);
  Bytes packed(2 * plain.size() + 64);
  stream.next_in = as_bytes(plain).data();
  stream.avail_in = static_cast<uInt>(plain.size());
  stream.next_out = packed.data();
  stream.avail_out = static_cast<uInt>(packed.size());
  REQUIRE(deflate(&stream, Z_FINISH) == Z_STREAM_END && deflateEnd(&stream) == Z_OK);
  return std::string(as_text(packed).substr(0, stream.total_out));
}

/// Empty if the file is refused.
std::optional<std::vector<std::string>> lines_of(std::string_view content,
                                                 const std::optional<std::string>& encoding) {
  constexpr text::Limits kLimits{1024, 1 << 20};
  const auto lines = text::Lines::open(MemoryFile(content).path(), kLimits, encoding);
  if (!lines) return check_refusal(lines.error().message), std::nullopt;
  std::vector<std::string> all;
  while (const auto line = (*lines)->next()) {
    REQUIRE(line->size() <= kLimits.line_bytes &&
            line->find_first_of("\r\n") == std::string_view::npos);
    all.emplace_back(*line);
  }
  if (!(*lines)->status()) return check_refusal((*lines)->status().error().message), std::nullopt;
  return all;
}

/// Compression and encodings. A file reads the same once it is gzipped.
bool lines(Input& input) {
  const std::optional<std::string> encodings[] = {std::nullopt, "WINDOWS-1252", "GBK", "UTF-16"};
  const auto& encoding = input.pick(encodings);
  const std::string_view content = input.text();
  const auto read = lines_of(content, encoding);
  REQUIRE(content.starts_with("\x1F\x8B") || lines_of(gzip(content), encoding) == read);
  REQUIRE(text::is_utf8(text::guess_utf8(content)));
  return read.has_value();
}

Seeds lines_seeds() {
  using namespace std::string_literals;
  return {"\0\xEF\xBB\xBFt,v\r\n1,2\r\r\n3\r4\x1A"s, "\0\xFF\xFEt\0,\0v\0\r\0\n\0"s,
          "\0\0\0\0t\0\0\0\n"s, "\2\xB5\xE7\xD1\xB9\n", '\1' + gzip("t,\xB0\n1,2\n")};
}

bool date(Input& input) {
  const std::string_view written = input.text();
  const auto clock_ms = import::read_clock(written);
  const auto offset_ms = import::read_utc_offset(written);
  const auto read = import::read_date(written);
  REQUIRE(clock_ms.value_or(0) >= 0 && std::abs(offset_ms.value_or(0)) < 15 * 3'600'000);
  for (const auto order : {import::DateOrder::kDayFirst, import::DateOrder::kMonthFirst}) {
    const auto wall_ms = read ? read->wall_ms(order, 0) : std::nullopt;
    if (!wall_ms) continue;
    check_time(*wall_ms);
    const std::string ours = format_time(*wall_ms);
    const bool at_the_edge = ours < "1900" || ours > "2201";
    REQUIRE(at_the_edge || import::read_date(ours).value().wall_ms(order, 1) == wall_ms);
  }
  return clock_ms || offset_ms || read;
}

Seeds date_seeds() {
  return {"2024-02-29T05:29:60.5+05:30",
          "Tue, 3rd March 24 1:02 PM UTC",
          "20240229_101112.5",
          "31.12.99 10:00:00,25",
          "2d 01:02:03.5",
          "144:02:18",
          "GMT-0500"};
}

bool cells(Input& input) {
  const char separator = text::kSeparators[input.take<uint8_t>() % text::kSeparators.size()];
  const std::string_view line = input.text();
  text::Cells found;
  text::split(line, separator, found);
  REQUIRE(!found.empty() && std::ssize(found) <= std::ranges::count(line, separator) + 1);
  bool has_number = false;
  for (const std::string_view cell : found) {
    REQUIRE(text::strip(cell) == cell && line.find(cell) != std::string_view::npos);
    for (const char mark : {'.', ','}) {
      const auto number = text::to_number(cell, mark);
      if (!number) continue;
      has_number = true;
      double exact = 0;
      const char* end = cell.data() + cell.size();
      REQUIRE(mark != '.' || std::from_chars(cell.data(), end, exact).ptr != end ||
              exact == *number);
      REQUIRE(std::isfinite(*number) && !text::is_missing(cell));
      REQUIRE(text::to_number(fmt::format("{}", *number), '.') == number);
    }
  }
  return has_number;
}

Seeds cell_seeds() {
  return {"\1=\"1\";\"a\"\"b\";\u22121\u00A0234,5;N/A", "\4  +1'000.25   1e-3 \u3000x",
          "\2-0.1,3.,4.35,0.0000000000003,999999999999999,9007199254740993"};
}

}  // namespace

Target import_target() {
  return {{'f', plain_file, sample_files},
          {'o', file_with_flags, flagged_seeds},
          {'l', lines, lines_seeds},
          {'d', date, date_seeds},
          {'c', cells, cell_seeds}};
}

}  // namespace gaugeway::fuzz
