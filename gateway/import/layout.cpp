#include "import/layout.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "import/keyed_lines.hpp"

namespace gaugeway::import {
namespace {

using enum Role;
using Opening = std::span<const std::string>;

/// A title may look like a header, so a better one is looked for this far below.
constexpr size_t kLinesToBetterHeader = 200;

size_t indent_of(const text::Cells& cells) {
  return std::ranges::find_if_not(cells, &std::string_view::empty) - cells.begin();
}

bool is_value(std::string_view cell) {
  if (cell.empty() || (cell.find_first_of("0123456789") == std::string_view::npos)) return false;
  return text::to_number(cell, '.') || text::to_number(cell, ',') || read_clock(cell) ||
         read_date(cell);
}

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

/// The layout that line `at` gives as the header.
std::optional<Layout> try_header(Opening lines, size_t at, char separator, const Options& options) {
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
  for (size_t at = 0, end = lines.size(); at < end; ++at) {
    if (best) {
      // The data have begun.
      text::split(lines[at], best->separator, cells);
      if (best->columns.is_log() && std::ranges::count_if(cells, is_value) >= 2) break;
    }
    for (const char separator : separators) {
      auto layout = try_header(lines, at, separator, options);
      if (!layout) continue;
      const auto merit = [](const Layout& l) { return std::pair(l.columns.score(), l.indent); };
      if (!best || merit(*layout) > merit(*best)) best = std::move(layout);
      end = std::min(lines.size(), at + kLinesToBetterHeader);
      break;
    }
  }
  return best;
}

/// Settles what the headings leave open, from the rows under them.
class Study {
 public:
  Study(Layout& layout, Opening lines, const Options& options, Report& report)
      : layout_(layout), columns_(layout.columns), options_(options), report_(report) {
    text::Cells cells;
    for (const std::string& line : lines.subspan(layout.header_lines)) {
      if (!layout.split(line, cells) || indent_of(cells) < layout.indent) continue;
      cells.resize(layout.keys.size());
      if (std::ranges::count_if(cells, is_value) >= 2) rows_.push_back(cells);
    }
  }

  void check_choices() const {
    for (const auto& [role, wanted] : options_.columns) {
      if (!columns_[role])
        refuse("no column is called \"{}\"; check --{}-column", printable(wanted), name(role));
    }
    for (const Role role : {kTime, kVoltage, kCurrent, kCycle, kCapacity}) {
      const auto& column = columns_[role];
      if (!column || !column->rival) continue;
      refuse(R"(the {0} could be column {1}, "{2}", or {3}, "{4}". Choose with --{0}-column)",
             name(role), column->index + 1, heading(role), *column->rival + 1,
             layout_.headings[*column->rival].text);
    }
  }

  void find_decimal_mark() {
    text::DecimalMark evidence;
    for (const text::Cells& row : rows_) {
      for (const std::string_view cell : row) evidence.see(cell);
    }
    const auto mark =
        options_.decimal_mark ? options_.decimal_mark : evidence.decide(layout_.separator);
    if (!mark) {
      refuse(
          "in numbers like 1,234 the comma could mark decimals or thousands. Say which with "
          "--decimal comma or --decimal point");
    }
    layout_.decimal_mark = *mark;
  }

  void sort_times() {
    for (const Role role : {kTime, kDate, kStepTime}) {
      if (columns_[role] && first(role).empty() && !rows_.empty()) columns_[role].reset();
    }
    if (const auto unit = options_.units.find(kTime); unit != options_.units.end()) {
      const Role role = columns_[kTime] ? kTime : columns_[kDate] ? kDate : kStepTime;
      if (columns_[role]) columns_[role]->scale = find_unit(kTime, unit->second);
    }
    if (columns_[kTime] && holds_dates(kTime)) {
      columns_[kDate] = std::exchange(columns_[kTime], std::nullopt);
    } else if (columns_[kDate] && !holds_dates(kDate)) {
      if (!read_clock(first(kDate)) && !number(first(kDate)) && !rows_.empty()) {
        refuse("\"{}\" under \"{}\" is no date that can be read. Write it as 2026-01-31 12:00:00",
               printable(first(kDate), 40), heading(kDate));
      }
      if (!columns_[kTime]) columns_[kTime] = columns_[kDate];
      if (layout_.headings[columns_[kDate]->index].name == "day" &&
          columns_[kTime]->index == columns_[kDate]->index && !columns_[kTime]->scale) {
        columns_[kTime]->scale = find_unit(kTime, "d");
      }
      columns_[kDate].reset();
    }
    if (!columns_[kTime] && columns_[kStepTime]) {
      columns_[kTime] = columns_[kStepTime];
      layout_.time_is_per_step = true;
    }
    columns_[kStepTime].reset();
    if (!columns_[kDate] || !columns_[kTime]) return;
    const bool day_only = std::ranges::all_of(rows_, [this](const text::Cells& row) {
      const auto date = read_date(row[columns_[kDate]->index]);
      return date ? date->time_of_day_ms.value_or(0) == 0 : !number(row[columns_[kDate]->index]);
    });
    layout_.time_is_of_day = day_only && !layout_.is_cycler && read_clock(first(kTime));
    layout_.date_is_day_only = day_only && !layout_.time_is_of_day && rows_.size() > 1;
  }

  void find_units(std::optional<double> rated_mah) {
    for (const auto& [role, unit] : options_.units) {
      if (role != kTime && columns_[role]) columns_[role]->scale = find_unit(role, unit);
    }
    if (lacks_unit(kTime) && !read_clock(first(kTime))) assume(kTime, time_unit());
    const bool in_millivolts = lacks_unit(kVoltage) && typical(kVoltage) > 1500;
    if (lacks_unit(kVoltage)) assume(kVoltage, in_millivolts ? "mV" : "V");
    if (lacks_unit(kCurrent)) {
      // No battery sustains 50 times its rating.
      const double peak = largest(kCurrent);
      if (peak > 0 && (in_millivolts || peak > (rated_mah ? *rated_mah / 20 : 2000))) {
        refuse("\"{}\" has no unit, and reaches {}. Give --current-unit A or mA", heading(kCurrent),
               peak);
      }
      assume(kCurrent, "A");
    }
    if (lacks_unit(kTemperature)) assume(kTemperature, typical(kTemperature) > 200 ? "K" : "C");
    if (lacks_unit(kCapacity)) {
      const double usual = typical(kCapacity);
      if (!rated_mah && usual < 500) {
        refuse("\"{}\" has no unit. Give --capacity-unit Ah or mAh", heading(kCapacity));
      }
      assume(kCapacity, rated_mah && usual < *rated_mah / 30 ? "Ah" : "mAh");
    }
  }

  void find_sparseness() {
    if (!columns_[kVoltage] || !columns_[kCurrent] || layout_.is_our_export) return;
    const auto apart = std::ranges::count_if(rows_, [this](const text::Cells& row) {
      return row[columns_[kVoltage]->index].empty() != row[columns_[kCurrent]->index].empty();
    });
    layout_.is_sparse = apart * 4 > std::ssize(rows_) && !first(kCurrent).empty();
  }

 private:
  const std::string& heading(Role role) const {
    return layout_.headings[columns_[role]->index].text;
  }
  bool lacks_unit(Role role) const { return columns_[role] && !columns_[role]->scale; }
  std::optional<double> number(std::string_view cell) const {
    return text::to_number(cell, layout_.decimal_mark);
  }

  std::string_view first(Role role) const {
    for (const text::Cells& row : rows_) {
      if (!text::is_missing(row[columns_[role]->index])) return row[columns_[role]->index];
    }
    return {};
  }

  std::vector<double> sizes(Role role) const {
    std::vector<double> found;
    for (const text::Cells& row : rows_) {
      if (const auto value = number(row[columns_[role]->index])) found.push_back(std::abs(*value));
    }
    if (found.empty()) found.push_back(0);
    std::ranges::sort(found);
    return found;
  }
  double largest(Role role) const { return sizes(role).back(); }
  double typical(Role role) const {
    const std::vector<double> sorted = sizes(role);
    return sorted[sorted.size() / 2];
  }

  void assume(Role role, const char* unit) {
    columns_[role]->scale = find_unit(role, unit);
    if (layout_.is_cycler && role != kTime) return;
    report_.notes.push_back(
        fmt::format("\"{}\" has no unit, so it is read in {}; --{}-unit changes that",
                    heading(role), columns_[role]->scale->unit, name(role)));
  }

  /// Also gives a column of numbers since 1970, or of a spreadsheet's days, its scale.
  bool holds_dates(Role role) {
    Column& column = *columns_[role];
    const auto value = number(first(role));
    if (!value) return read_date(first(role)).has_value();
    for (const char* unit : {"s", "ms", "us", "ns"}) {
      const Scale scale = column.scale.value_or(find_unit(kTime, unit).value());
      // From 1985 to 2100.
      if (*value * scale.factor < 4.7e11 || *value * scale.factor > 4.1e12) continue;
      column.scale = scale;
      return true;
    }
    const bool says_date = layout_.headings[column.index].name.starts_with("dat") ||
                           (role == kDate && layout_.is_cycler);
    if (!says_date || column.scale || *value < 30'000 || *value > 75'000) return false;
    column.scale = Scale{"spreadsheet days", 8.64e7, -25569};
    return true;
  }

  /// The unit that makes the time keep pace with the dates.
  const char* time_unit() const {
    if (!columns_[kDate] || layout_.date_is_day_only) return "s";
    std::optional<std::pair<double, int64_t>> start;
    for (const text::Cells& row : rows_) {
      const auto time = number(row[columns_[kTime]->index]);
      const auto date = read_date(row[columns_[kDate]->index]);
      if (!time || !date || !date->time_of_day_ms) continue;
      if (!start || *time < start->first || *date->time_of_day_ms < start->second) {
        start = {*time, *date->time_of_day_ms};
      }
      const auto passed_ms = static_cast<double>(*date->time_of_day_ms - start->second);
      for (const char* unit : {"s", "ms", "min", "h", "d"}) {
        const double ms = (*time - start->first) * find_unit(kTime, unit).value().factor;
        if (passed_ms >= 4000 && ms > passed_ms / 2 && ms < passed_ms * 2) return unit;
      }
    }
    return "s";
  }

  Layout& layout_;
  Columns& columns_;
  const Options& options_;
  Report& report_;
  std::vector<text::Cells> rows_;
};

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

  Study study(layout, source.opening(), options, report);
  study.check_choices();
  study.find_decimal_mark();
  study.sort_times();
  study.find_units(rated_mah);
  study.find_sparseness();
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
      "no header names a time with a voltage or a current, or a cycle with a capacity. The file "
      "starts with \"{}\".{} Name the columns with --time-column, --voltage-column and "
      "--current-column, or the code page with --encoding",
      printable(text::guess_utf8(*first), 120), named);
}

}  // namespace gaugeway::import
