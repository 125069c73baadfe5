#include "import/table_reader.hpp"

#include <algorithm>
#include <cmath>
#include <deque>

#include "base/text.hpp"

namespace gaugeway::import {
namespace {

using enum Role;

constexpr double kLatestMs = 6e12;

/// Undoes what our exports do to a name.
std::string device_name(std::string_view cell, Layout::Syntax syntax) {
  const char escape = syntax == Layout::Syntax::kDelimited ? '"' : '\\';
  if (cell.starts_with('\'') && cell.find_first_of("=+-@") == 1) cell.remove_prefix(1);
  std::string name;
  for (size_t i = 0; i < cell.size(); ++i) {
    if (cell[i] == escape && i + 1 < cell.size()) ++i;
    name += cell[i];
  }
  return name;
}

/// Loggers with several channels write some rows a little late, so the last few wait here.
class Sorter {
 public:
  explicit Sorter(Sequence& sequence) : sequence_(sequence) {}

  void add(Row row) {
    const int64_t date_ms = row.date_ms.value();
    // More than this is a change of the clock or a fault, for the sequence to judge.
    if (!rows_.empty() && date_ms + 60'000 < rows_.back().date_ms) {
      release(0);
      return sequence_.add(row);
    }
    rows_.insert(std::ranges::upper_bound(rows_, row.date_ms, {}, &Row::date_ms), std::move(row));
    release(16);
  }

  void release(size_t kept) {
    for (; rows_.size() > kept; rows_.pop_front()) sequence_.add(rows_.front());
  }

 private:
  Sequence& sequence_;
  std::deque<Row> rows_;
};

/// The row ends inside a quoted cell, or begins inside one.
bool is_half_quoted(const text::Cells& cells, size_t width) {
  return cells.size() < width && (cells.back().starts_with('"') || cells.front().ends_with('"'));
}

}  // namespace

TableReader::TableReader(const Layout& layout, const Options& options, Hindsight hindsight,
                         Source& source, Report& report)
    : layout_(layout),
      options_(options),
      hindsight_(std::move(hindsight)),
      source_(source),
      report_(report),
      order_(options.date_order.value_or(hindsight_.date_order.value_or(DateOrder::kMonthFirst))),
      order_is_known_(options.date_order || hindsight_.date_order) {
  if (options.source_device) hindsight_.source_device = options.source_device;
  while (source.number() < layout.header_lines) source.next();
}

std::string_view TableReader::cell(Role role) const {
  const auto& column = layout_.columns[role];
  return column && column->index < cells_.size() ? cells_[column->index] : std::string_view();
}

void TableReader::complain(Role role, std::string_view wanted) {
  if (!problem_.empty()) return;
  problem_ =
      fmt::format(R"("{}" under "{}" is not {})", printable(text::guess_utf8(cell(role)), 40),
                  layout_.headings[layout_.columns[role].value().index].text, wanted);
}

std::optional<double> TableReader::number(Role role, double limit) {
  const std::string_view written = cell(role);
  if (written.empty()) return std::nullopt;
  auto value = text::to_number(written, layout_.decimal_mark);
  if (!value) {
    if (text::is_missing(written)) return std::nullopt;
    const bool other_mark =
        text::to_number(written, layout_.decimal_mark == '.' ? ',' : '.').has_value();
    complain(role, other_mark ? "written with the file's decimal mark; see --decimal" : "a number");
    return std::nullopt;
  }
  const auto& scale = layout_.columns[role].value().scale;
  if (scale) value = (*value + scale->offset) * scale->factor;
  if (std::abs(*value) <= limit) return value;
  complain(role, fmt::format("within what can be stored, which ends at {:.6g}; check its unit",
                             scale ? limit / scale->factor - scale->offset : limit));
  return std::nullopt;
}

template <typename T>
void TableReader::read(Role role, double factor, std::optional<T>& target) {
  if (!layout_.columns[role]) return;
  const auto value = number(role, std::numeric_limits<T>::max() / factor);
  if (!value) return;
  if (std::is_unsigned_v<T> && *value < 0) return complain(role, "0 or more");
  target = static_cast<T>(std::llround(*value * factor));
}

std::optional<int64_t> TableReader::elapsed_ms() {
  const std::string_view written = cell(kTime);
  if (written.find(':') != std::string_view::npos) {
    const auto ms = read_clock(written);
    if (!ms) complain(kTime, "a time");
    return ms;
  }
  const auto ms = number(kTime, kLatestMs);
  if (!ms) return std::nullopt;
  if (!layout_.columns[kTime].value().scale) complain(kTime, "a time like those above it");
  return std::llround(*ms);
}

void TableReader::learn_order(const WrittenDate& date) {
  const auto [first, second, year] = date.numbers;
  std::optional<DateOrder> shown;
  if (first > 12 || second > 12) shown = first > 12 ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
  // At midnight it is the day that goes up.
  if (last_date_ && date.time_of_day_ms < last_date_->time_of_day_ms) {
    const auto& before = last_date_->numbers;
    if (before == std::array{first - 1, second, year}) shown = DateOrder::kDayFirst;
    if (before == std::array{first, second - 1, year}) shown = DateOrder::kMonthFirst;
  }
  if (!last_date_ && date.dotted) order_ = DateOrder::kDayFirst;
  if (shown && shown != order_ && !doubtful_date_.empty()) {
    hindsight_.date_order = shown;
    throw hindsight_;
  }
  if (first != second && doubtful_date_.empty()) doubtful_date_ = printable(cell(kDate), 40);
  order_ = shown.value_or(order_);
  order_is_known_ = shown.has_value();
  last_date_ = date;
}

void TableReader::settle_order() {
  if (saw_local_date_ && !options_.utc_offset_ms) {
    report_.notes.emplace_back(
        "its dates name no time zone, so they are read as UTC; --utc-offset changes that");
  }
  if (order_is_known_ || doubtful_date_.empty() || last_date_.value().dotted) return;
  // Where the dates only label a cycler's own time, a wrong guess changes no measurement.
  if (!layout_.is_cycler) {
    refuse("in \"{}\" the day or the month could be first. Say which with --date-order dmy or mdy",
           doubtful_date_);
  }
  report_.notes.push_back(fmt::format(
      "in \"{}\" the day or the month could be first. It is read as the month, as cyclers write "
      "it; --date-order dmy changes that",
      doubtful_date_));
}

std::optional<int64_t> TableReader::date_ms() {
  if (text::is_missing(cell(kDate))) return std::nullopt;
  if (const auto& scale = layout_.columns[kDate].value().scale; scale && !read_date(cell(kDate))) {
    const auto ms = number(kDate, kLatestMs);
    const bool is_local = scale->offset != 0;
    saw_local_date_ = is_local;
    if (!ms) return std::nullopt;
    return std::llround(*ms) - (is_local ? options_.utc_offset_ms.value_or(0) : 0);
  }
  auto date = read_date(cell(kDate));
  if (date && layout_.time_is_of_day) {
    date->time_of_day_ms = elapsed_ms();
    if (!date->time_of_day_ms) return std::nullopt;
  }
  if (date && !date->order && !order_is_known_) learn_order(*date);
  const auto ms = date ? date->wall_ms(order_, options_.utc_offset_ms.value_or(0)) : std::nullopt;
  if (!ms)
    complain(kDate, date && !date->order ? "a date in the order of the others; see --date-order"
                                         : "a date");
  saw_local_date_ = saw_local_date_ || (ms && !date->utc_offset_ms);
  return ms;
}

void TableReader::see_outer_row() {
  step_began_ = true;
  state_ = State::kOther;
  for (const std::string_view written : cells_) {
    if (const auto state = read_state(written)) state_ = *state;
  }
}

bool TableReader::is_wanted_device() {
  if (cell(kDevice).empty()) return true;
  if (!hindsight_.source_device && cell(kDevice) == device_) return true;
  std::string name = device_name(cell(kDevice), layout_.syntax);
  if (hindsight_.source_device) return name == hindsight_.source_device;
  if (!device_.empty()) {
    hindsight_.source_device = options_.device;
    throw hindsight_;
  }
  device_ = cell(kDevice);
  return true;
}

bool TableReader::next_row() {
  const auto has_digit = [this](Role role) {
    // Full-width digits start with this byte. They are an error, and no title.
    return std::ranges::any_of(cell(role),
                               [](char c) { return (c >= '0' && c <= '9') || c == '\xEF'; });
  };
  while (const auto line = source_.next()) {
    problem_.clear();
    if (line->starts_with('#')) continue;
    if (!layout_.split(*line, cells_)) {
      source_.reject("it is malformed");
      continue;
    }
    while (!cells_.empty() && cells_.back().empty()) cells_.pop_back();
    if (cells_.empty()) continue;
    if (std::any_of(cells_.begin(),
                    cells_.begin() + std::min(std::ssize(cells_), ptrdiff_t(layout_.indent)),
                    [](std::string_view written) { return !written.empty(); })) {
      see_outer_row();
    } else if (is_half_quoted(cells_, layout_.keys.size())) {
      source_.reject("a quoted cell holds a line break");
    } else if (!has_digit(kTime) && !has_digit(kDate) && !has_digit(kCycle)) {
      // A title, a header that is repeated, or a line of totals.
      source_.skip(layout_.is_table_of_cycles ? "no cycle" : "no time");
    } else if (cells_.size() > layout_.keys.size() && layout_.separator != '\t') {
      source_.reject(
          fmt::format("it has {} cells and the header has {}, as when a comma is also "
                      "the decimal mark",
                      cells_.size(), layout_.keys.size()));
    } else if (source_.is_cut() && report_.rows > 0 && cells_.size() < layout_.keys.size() &&
               layout_.syntax == Layout::Syntax::kDelimited &&
               std::ranges::count(*line, layout_.separator) + 1 <
                   std::ssize(layout_.keys) - (layout_.keys.back().empty() ? 1 : 0)) {
      source_.skip("the file ends in it");
    } else if (is_wanted_device()) {
      return true;
    }
  }
  if (report_.rows == 0 && hindsight_.source_device) {
    refuse("it holds other devices than {}. Choose one with --source-device",
           printable(*hindsight_.source_device));
  }
  return false;
}

void TableReader::read_current(Row& row) {
  constexpr double kLargestMa = INT32_MAX / 100;
  row.current_ma = number(kCurrent, kLargestMa);
  if (const auto mah = number(kChargeMoved, 1e9); mah && row.elapsed_ms) {
    const auto before = std::exchange(last_elapsed_ms_, row.elapsed_ms);
    if (before && *row.elapsed_ms > *before) {
      row.current_ma = std::clamp(*mah * 3.6e6 / static_cast<double>(*row.elapsed_ms - *before),
                                  -kLargestMa, kLargestMa);
    }
  }
  if (cell(kStep) != step_ || cell(kState) != state_text_) {
    step_ = cell(kStep);
    state_text_ = cell(kState);
    step_began_ = true;
    if (layout_.columns[kState]) state_ = read_state(state_text_).value_or(State::kOther);
  }
  row.step_began = std::exchange(step_began_, false);
  row.state = state_;
  if (!row.current_ma || hindsight_.current_has_sign) return;
  // Until a negative current shows otherwise, the state gives the sign, in a cycler's way.
  if (*row.current_ma < 0 && (state_ != State::kOther || !layout_.is_cycler)) {
    hindsight_.current_has_sign = true;
    if (sign_from_state_) throw hindsight_;
  } else if (state_ == State::kDischarge && *row.current_ma > 0) {
    sign_from_state_ = true;
    row.current_ma = -*row.current_ma;
  }
}

void TableReader::read_values(Row& row) {
  analytics::Sample& sample = row.record.sample;
  read(kVoltage, 1, sample.voltage_mv);
  read(kTemperature, 100, sample.temperature_centi_c);
  read(kSoc, 100, sample.soc_centi_pct);
  read(kCharge, 100, sample.charge_centi_mah);
  read(kSoh, 100, sample.soh_centi_pct);
  if (!layout_.is_our_export) return;
  std::optional<uint8_t> power_state;
  read(kPowerState, 1, power_state);
  if (power_state) sample.power_state = static_cast<protocol::PowerState>(*power_state);
  read(kStatusFlags, 1, sample.status_flags);
  read(kCycleCount, 1, sample.cycle_count);
  read(kUptime, 1, row.record.uptime_ms);
  read(kVersion, 1, row.record.packet_version);
  if (cell(kExtension).empty()) return;
  auto bytes = from_hex(cell(kExtension));
  if (!bytes || bytes->size() > protocol::kMaxAttributeSize) return complain(kExtension, "hex");
  row.record.extension = std::move(*bytes);
}

void TableReader::read_log(Log& log) {
  const Columns& columns = layout_.columns;
  const bool by_elapsed = columns[kTime] && !layout_.time_is_of_day;
  log.origin_ms = layout_.origin_ms;
  log.sign_is_ours = layout_.is_our_export;
  log.is_cycler = layout_.is_cycler;
  hindsight_.current_has_sign = hindsight_.current_has_sign || options_.positive_is_charge;
  Sequence sequence(
      {.time_is_per_step = layout_.time_is_per_step,
       .has_steps = columns[kStep] || columns[kState] || layout_.indent > 0,
       .time_is_clock = by_elapsed && !columns[kTime]->scale,
       .dates_are_local = columns[kDate] && !columns[kDate]->scale && !layout_.is_our_export,
       .joins_rows = !layout_.is_our_export,
       .is_sparse = layout_.is_sparse},
      source_, log, report_);
  Sorter sorter(sequence);
  while (next_row()) {
    Row row{.line = source_.number()};
    if (by_elapsed) row.elapsed_ms = elapsed_ms();
    if (columns[kDate] && (!layout_.date_is_day_only || report_.rows == 0)) row.date_ms = date_ms();
    read_values(row);
    read_current(row);
    const analytics::Sample& sample = row.record.sample;
    if (!problem_.empty()) {
      source_.reject(problem_);
    } else if (by_elapsed ? !row.elapsed_ms : !row.date_ms) {
      source_.skip("no time");
    } else if (!row.current_ma && sample == analytics::Sample{}) {
      source_.skip("no values");
    } else {
      ++report_.rows;
      by_elapsed ? sequence.add(row) : sorter.add(std::move(row));
    }
  }
  sorter.release(0);
  settle_order();
  sequence.finish();
  if (sign_from_state_) report_.sign_basis = "the state column";
}

CycleTable TableReader::read_cycles() {
  const Columns& columns = layout_.columns;
  CycleTable table;
  if (columns[kDate]) table.origin_ms = 0;
  while (next_row()) {
    const auto cycle = number(kCycle, 1e9);
    const auto mah = number(kCapacity, 1e11);
    const auto time_ms = columns[kDate] ? date_ms() : elapsed_ms();
    if (cycle && (*cycle < 0 || *cycle != std::floor(*cycle))) complain(kCycle, "a cycle's number");
    const CycleRow row{std::llround(cycle.value_or(0)), mah.value_or(0), time_ms};
    if (!problem_.empty()) {
      source_.reject(problem_);
    } else if (!cycle || row.mah <= 0) {
      source_.skip("no capacity above 0");
    } else if (table.rows.size() == kMaxCycles) {
      refuse("it has more than {} cycles", kMaxCycles);
    } else {
      ++report_.rows;
      table.rows.push_back(row);
    }
  }
  settle_order();
  std::ranges::stable_sort(table.rows, {}, &CycleRow::cycle);
  const auto repeats =
      std::unique(table.rows.begin(), table.rows.end(), [](const CycleRow& a, const CycleRow& b) {
        if (a.cycle == b.cycle && a.mah != b.mah) {
          refuse(
              "cycle {} has two capacities. A table must be of one battery, with a row for each "
              "cycle",
              a.cycle);
        }
        return a.cycle == b.cycle;
      });
  report_.skipped += table.rows.end() - repeats;
  table.rows.erase(repeats, table.rows.end());
  return table;
}

}  // namespace gaugeway::import
