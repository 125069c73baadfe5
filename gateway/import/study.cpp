#include "import/study.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"

namespace gaugeway::import {
namespace {

using enum Role;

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
      take_date_as_time();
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

  /// For a column that is headed like a date, but holds durations.
  void take_date_as_time() {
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

}  // namespace

size_t indent_of(const text::Cells& cells) {
  return std::ranges::find_if_not(cells, &std::string_view::empty) - cells.begin();
}

bool is_value(std::string_view cell) {
  if (cell.empty() || (cell.find_first_of("0123456789") == std::string_view::npos)) return false;
  return text::to_number(cell, '.') || text::to_number(cell, ',') || read_clock(cell) ||
         read_date(cell);
}

void study_rows(Layout& layout, Opening lines, const Options& options,
                std::optional<double> rated_mah, Report& report) {
  Study study(layout, lines, options, report);
  study.check_choices();
  study.find_decimal_mark();
  study.sort_times();
  study.find_units(rated_mah);
  study.find_sparseness();
}

}  // namespace gaugeway::import
