#include "import/layout.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "import/keyed_lines.hpp"
#include "import/study.hpp"

namespace gaugeway::import {
namespace {

using enum Role;

/// A title may look like a header, so a better one is looked for this far below.
constexpr size_t kLinesToBetterHeader = 200;
/// Trying a word as a heading costs as much as reading ten rows.
constexpr size_t kMostWordsTried = 50'000;

void set_header(Layout& layout, const text::Cells& cells, const text::Cells& units,
                const Options& options) {
  if (cells.size() > kMaxColumns) refuse("it has more than {} columns", kMaxColumns);
  layout.keys.assign(cells.begin(), cells.end());
  layout.headings.clear();
  for (size_t i = 0; i < cells.size(); ++i) {
    layout.headings.emplace_back(cells[i], i < units.size() ? units[i] : "");
  }
  layout.columns = Columns(layout.headings, options);
}

bool is_unit_row(const text::Cells& cells) {
  const auto is_unit = [](std::string_view cell) {
    const std::string unit = Heading("x", cell).unit;
    return find_unit(kVoltage, unit) || find_unit(kCurrent, unit) || find_unit(kCapacity, unit);
  };
  return std::ranges::none_of(cells, is_value) && std::ranges::any_of(cells, is_unit);
}

/// The layout that line `at` gives as the header. It counts its headings in `words_tried`.
std::optional<Layout> try_header(Opening lines, size_t at, char separator, const Options& options,
                                 size_t& words_tried) {
  if (lines[at].find(separator) == std::string::npos) return std::nullopt;
  text::Cells cells;
  text::split(lines[at], separator, cells);
  if (std::ranges::any_of(cells, is_value)) return std::nullopt;
  Layout layout{.separator = separator, .header_lines = static_cast<int64_t>(at) + 1};
  text::Cells below;
  for (size_t i = at + 1; i < std::min(lines.size(), at + 4) && indent_of(below) == below.size();
       ++i) {
    text::split(lines[i], separator, below);
    if (is_unit_row(below)) layout.header_lines = static_cast<int64_t>(i) + 1;
  }
  if (!is_unit_row(below)) below.clear();
  words_tried += cells.size();
  set_header(layout, cells, below, options);
  if (layout.columns.score() == 0) return std::nullopt;
  // Words in a sentence are not headings.
  if (separator == ' ' && at + 1 < lines.size() && below.empty()) {
    text::split(lines[at + 1], ' ', below);
    if (below.size() != cells.size()) return std::nullopt;
  }
  if (at > 0 && indent_of(cells) > 0) {
    text::Cells above;
    text::split(lines[at - 1], separator, above);
    const size_t outer = indent_of(above);
    const std::string first =
        outer < indent_of(cells) && outer < above.size() ? Heading(above[outer]).name : "";
    if (first.starts_with("step") || first.starts_with("cycle") || first.starts_with("工步")) {
      layout.indent = indent_of(cells);
    }
  }
  return layout;
}

std::optional<Layout> find_keyed(Opening lines, const Options& options) {
  Layout layout;
  const auto first = std::ranges::find_if(lines, [](auto& line) { return !trim(line).empty(); });
  std::vector<std::string> keys = first == lines.end() ? layout.keys : json_keys(*first);
  layout.syntax = keys.empty() ? Layout::Syntax::kPoints : Layout::Syntax::kJson;
  if (keys.empty() && std::ranges::any_of(lines, is_sample_point)) keys = point_keys();
  set_header(layout, {keys.begin(), keys.end()}, {}, options);
  return layout.columns.score() > 0 ? std::optional(std::move(layout)) : std::nullopt;
}

std::optional<Layout> find_header(Opening lines, const Options& options) {
  if (auto keyed = find_keyed(lines, options)) return keyed;
  std::optional<Layout> best;
  const std::string separators =
      options.separator ? std::string(1, *options.separator) : std::string(text::kSeparators);
  text::Cells cells;
  size_t words_tried = 0;
  for (size_t at = 0, end = lines.size(); at < end && words_tried < kMostWordsTried; ++at) {
    if (best) {
      // The data have begun.
      text::split(lines[at], best->separator, cells);
      if (best->columns.is_log() && std::ranges::count_if(cells, is_value) >= 2) break;
    }
    for (const char separator : separators) {
      auto layout = try_header(lines, at, separator, options, words_tried);
      if (!layout) continue;
      const auto merit = [](const Layout& l) { return std::pair(l.columns.score(), l.indent); };
      if (!best || merit(*layout) > merit(*best)) best = std::move(layout);
      end = std::min(lines.size(), at + kLinesToBetterHeader);
      break;
    }
  }
  return best;
}

std::string name_format(const Layout& layout) {
  if (layout.syntax == Layout::Syntax::kJson) return "jsonl";
  if (layout.syntax == Layout::Syntax::kPoints) return "line-protocol";
  const auto has = [&layout](auto... names) {
    return std::ranges::any_of(layout.headings,
                               [&](auto& h) { return ((h.name == names) || ...); });
  };
  if (has("ewe", "ecell", "oxred")) return "biologic";
  if (has("dpttime", "amphr") || (has("rec", "cyc") && has("es", "md", "state"))) return "maccor";
  if (layout.indent > 0 ||
      has("steptype", "recordid", "recordindex", "dchgcap", "capacitancedchg")) {
    return "neware";
  }
  if (has("testtime") && has("datapoint", "stepindex", "cycleindex")) return "arbin";
  return layout.separator == '\t' ? "tsv" : "csv";
}

/// BioLogic's software writes the month first whatever the country.
std::optional<int64_t> find_origin(Opening titles, const Options& options) {
  constexpr std::string_view kLabel = "acquisition started on";
  for (const std::string& line : titles) {
    const size_t colon = line.find(':');
    if (!lower_case(line).starts_with(kLabel) || colon == std::string::npos) continue;
    const auto date = read_date(trim(line.substr(colon + 1)));
    if (!date) continue;
    const int64_t offset_ms = options.utc_offset_ms.value_or(0);
    const auto wall_ms =
        date->wall_ms(options.date_order.value_or(DateOrder::kMonthFirst), offset_ms);
    return wall_ms ? wall_ms : date->wall_ms(DateOrder::kDayFirst, offset_ms);
  }
  return std::nullopt;
}

void drop_unused(Layout& layout) {
  Columns& columns = layout.columns;
  if (layout.is_table_of_cycles && !columns[kCycle]) columns[kCycle] = columns[kCycleCount];
  for (size_t i = 0; i < kRoles; ++i) {
    const auto role = static_cast<Role>(i);
    bool used = role != kCycle && role != kCapacity && (role != kChargeMoved || !columns[kCurrent]);
    if (role > kSoh) used = layout.is_our_export;
    if (layout.is_table_of_cycles) used = role <= kDate || role == kCycle || role == kCapacity;
    if (!used) columns[role].reset();
  }
}

void describe(const Layout& layout, Report& report) {
  if (layout.syntax == Layout::Syntax::kDelimited) {
    report.separator = layout.separator;
    report.decimal_mark = layout.decimal_mark;
  }
  for (size_t i = 0; i < kRoles; ++i) {
    const auto& column = layout.columns[static_cast<Role>(i)];
    if (!column) continue;
    report.columns.push_back({std::string(name(static_cast<Role>(i))),
                              layout.headings[column->index].text,
                              column->scale ? column->scale->unit : ""});
  }
}

}  // namespace

bool Layout::split(std::string_view line, text::Cells& cells) const {
  if (syntax == Syntax::kDelimited) {
    text::split(line, separator, cells);
    return true;
  }
  cells.clear();
  if (syntax == Syntax::kJson) return trim(line).empty() || split_json(line, keys, cells);
  return !is_sample_point(line) || split_point(line, keys, cells);
}

std::optional<Layout> find_layout(const Source& source, const Options& options,
                                  std::optional<double> rated_mah, Report& report) {
  auto found = find_header(source.opening(), options);
  if (!found) return std::nullopt;
  Layout& layout = *found;
  const Columns& columns = layout.columns;
  report.format = name_format(layout);
  layout.is_cycler = layout.syntax == Layout::Syntax::kDelimited && !report.format.ends_with("sv");
  layout.is_our_export = columns[kDevice] && columns[kStatusFlags] && columns[kPowerState];
  report.is_table = layout.is_table_of_cycles =
      columns.is_table_of_cycles() && (!columns.is_log() || options.columns.contains(kCapacity));
  layout.origin_ms = find_origin(source.opening().first(layout.header_lines), options);
  drop_unused(layout);

  study_rows(layout, source.opening(), options, rated_mah, report);
  if (!layout.is_table_of_cycles && !columns.is_log()) refuse("its column of times is empty");
  describe(layout, report);
  return found;
}

void refuse_headless(const Source& source, const Options& options) {
  const Opening lines = source.opening();
  const auto first = std::ranges::find_if(lines, [](auto& line) { return !trim(line).empty(); });
  if (first == lines.end()) refuse("it is empty");
  if (std::ranges::any_of(lines, [](auto& line) { return line.find('\0') != std::string::npos; })) {
    refuse("it is not text. Export it as CSV from the program that made it");
  }
  std::string named;
  for (const auto& [role, wanted] : options.columns) {
    named += fmt::format(" --{}-column is \"{}\".", name(role), printable(wanted, 80));
  }
  refuse(
      "no header names a time with a voltage or a current, or a cycle with a capacity, in the "
      "first "
      "4000 lines, 2 MiB or {} words. The file starts with \"{}\".{} Name the columns with "
      "--time-column, "
      "--voltage-column and "
      "--current-column, or the code page with --encoding",
      kMostWordsTried, printable(text::guess_utf8(*first), 120), named);
}

}  // namespace gaugeway::import
