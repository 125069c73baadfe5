#include "import/header.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "text/lines.hpp"

namespace gaugeway::import {
namespace {

using enum Role;

/// Lists are words between spaces.
struct Meaning {
  Role role;
  std::string_view name;
  std::string_view headings;  ///< Whole headings without their unit, best first.
  std::string_view words;     ///< Failing those, a heading that has one of these.
};

constexpr Meaning kMeanings[kRoles] = {
    {kTime, "time",
     "testtime totaltime cumulativetime elapsedtime timeelapsed elapsed progtime runtime testtimes "
     "test 总时间 time t seconds secs sec minutes hours millis uptime zeit temps 时间",
     "time"},
    {kDate, "date",
     "datetime dpttime absolutetime realtime timestamp dateandtime systemtime unixtime epoch "
     "epochtime utc ts lastchanged createdat date datum day 绝对时间",
     "timestamp date datetime"},
    {kStepTime, "step_time", "steptime relativetime timeinstep step 相对时间", ""},
    {kVoltage, "voltage",
     "voltage ecell ewe eweece volts volt voltagemeasured batteryvoltage packvoltage "
     "terminalvoltage cellvoltage vbat vbatt vol v u potential e spannung tension 电压",
     "voltage volts vbat"},
    {kCurrent, "current",
     "current i amps mamps amp currentmeasured batterycurrent packcurrent cur curr ibat ibatt "
     "amperes strom courant 电流",
     "current amps ibat"},
    {kTemperature, "temperature",
     "celltemperature batterytemperature temperature temp temperaturemeasured temp1 temperature1 "
     "t1 auxtemperature1 auxtemperature logtemp001 t temperatur 温度",
     "temperature temp"},
    {kState, "state", "state md steptype stepname status stepmode mode direction 工步类型 状态",
     ""},
    {kStep, "step", "stepindex stepid step stepnumber ns 工步号", ""},
    {kCycle, "cycle", "cycle cycleindex cyclenumber cycleid cycleno cyclenum cyc cycles 循环号",
     ""},
    {kCapacity, "capacity",
     "dischargecapacity dchgcap capdchg dischargecap capacitancedchg qdischarge qd discharge "
     "capacity cap ahout 放电容量",
     ""},
    {kChargeMoved, "charge_moved", "dq", ""},
    {kDevice, "device", "device", ""},
    {kSoc, "soc", "soc stateofcharge", ""},
    {kCharge, "charge", "coulomb", ""},
    {kSoh, "soh", "soh", ""},
    {kPowerState, "power_state", "powerstate", ""},
    {kStatusFlags, "status_flags", "statusflags", ""},
    {kCycleCount, "cycle_count", "cyclecount", ""},
    {kUptime, "uptime", "uptime", ""},
    {kVersion, "version", "version", ""},
    {kExtension, "extension", "extension", ""},
};

/// A heading with one of these is a setting, a summary or something else than the battery.
constexpr std::string_view kOtherThings =
    "min max start end onset set setpoint limit range control target cutoff delta mid median "
    "density charge discharge chg dchg load solar pv input shunt ref step";

struct Unit {
  Role role;
  std::string_view spellings;
  Scale scale;
};

constexpr Unit kUnits[] = {
    {kTime, "s sec secs second seconds", {"s", 1e3}},
    {kTime, "ms msec millis milliseconds", {"ms", 1}},
    {kTime, "us", {"µs", 1e-3}},
    {kTime, "ns", {"ns", 1e-6}},
    {kTime, "min mins minute minutes", {"min", 6e4}},
    {kTime, "h hr hrs hour hours", {"h", 3.6e6}},
    {kTime, "d day days", {"d", 8.64e7}},
    {kVoltage, "v volt volts vdc", {"V", 1e3}},
    {kVoltage, "mv mvolts millivolts", {"mV", 1}},
    {kVoltage, "uv", {"µV", 1e-3}},
    {kCurrent, "a amp amps ampere amperes adc", {"A", 1e3}},
    {kCurrent, "ma mamps milliamps", {"mA", 1}},
    {kCurrent, "ua uamps", {"µA", 1e-3}},
    {kCurrent, "na", {"nA", 1e-6}},
    {kTemperature, "c degc celsius", {"°C", 1}},
    {kTemperature, "f degf fahrenheit", {"°F", 5.0 / 9, -32}},
    {kTemperature, "k kelvin", {"K", 1, -273.15}},
    {kCapacity, "ah ahr", {"Ah", 1e3}},
    {kCapacity, "mah mahr", {"mAh", 1}},
    {kCapacity, "uah", {"µAh", 1e-3}},
    {kSoc, "% pct percent", {"%", 1}},
};

/// The position of `word` in the list, which orders words but does not count them.
std::optional<size_t> find_word(std::string_view list, std::string_view word) {
  if (word.empty()) return std::nullopt;
  for (size_t at = list.find(word); at != std::string_view::npos; at = list.find(word, at + 1)) {
    const size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == ' ') && (end == list.size() || list[end] == ' ')) return at;
  }
  return std::nullopt;
}

/// The role whose units this one shares.
Role quantity(Role role) {
  if (role == kDate || role == kStepTime || role == kUptime) return kTime;
  if (role == kChargeMoved || role == kCharge) return kCapacity;
  return role == kSoh ? kSoc : role;
}

bool is_unit(std::string_view word) {
  return std::ranges::any_of(
      kUnits, [word](const Unit& unit) { return find_unit(unit.role, word).has_value(); });
}

std::vector<std::string> split_words(std::string_view text) {
  std::vector<std::string> words(1);
  for (const char c : text) {
    if (std::isalnum(static_cast<unsigned char>(c)) != 0 || (c & 0x80) != 0 || c == '%') {
      words.back() += c;
    } else if (!words.back().empty()) {
      words.emplace_back();
    }
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

struct Fit {
  size_t rank = 0;  ///< Lower is better.
  std::optional<Scale> scale;
};

std::optional<Fit> fit(const Meaning& meaning, const Heading& heading) {
  constexpr size_t kByWord = 1000;
  constexpr size_t kByUnit = 2000;
  const Role role = meaning.role;
  const auto has_word_of = [&heading](std::string_view list) {
    return std::ranges::any_of(heading.words,
                               [list](auto& word) { return find_word(list, word).has_value(); });
  };
  auto scale = find_unit(role, heading.unit);
  // "Amps" and "minutes" are their own units.
  if (heading.unit.empty() && heading.name.size() > 1 && role != kDate) {
    scale = find_unit(role, heading.name);
  }
  const bool is_time = quantity(role) == kTime;
  // A time's "unit" may be its spelling, and a degree sign arrives mangled in many ways.
  const bool unit_fits = scale || heading.unit.empty() || (is_time && !is_unit(heading.unit)) ||
                         (role == kTemperature && !is_unit(heading.unit) && heading.name != "t");
  const bool needs_unit = role == kSoc || role == kSoh || role == kUptime ||
                          heading.name == "test" || heading.name == "e" ||
                          (role == kStepTime && heading.name == "step") ||
                          (role == kTemperature && heading.name == "t");
  if (!unit_fits || (needs_unit && !scale)) return std::nullopt;
  if (const auto rank = find_word(meaning.headings, heading.name)) return Fit{*rank, scale};

  // Such as "voltageMv".
  for (size_t cut = 3; heading.unit.empty() && cut < std::min<size_t>(heading.name.size(), 24);
       ++cut) {
    const auto rank = find_word(meaning.headings, std::string_view(heading.name).substr(0, cut));
    const auto suffix =
        rank && role != kDate ? find_unit(role, heading.name.substr(cut)) : std::nullopt;
    if (suffix) return Fit{*rank, suffix};
  }
  if (has_word_of(kOtherThings) || heading.words.size() > 4) return std::nullopt;
  const size_t aside = has_word_of("aux ambient environment chamber ev env") ? 1 : 0;
  if (has_word_of(meaning.words)) return Fit{kByWord + aside, scale};
  const bool unit_tells = role == kVoltage || role == kCurrent || role == kTemperature;
  if (scale && unit_tells) return Fit{kByUnit + aside, scale};
  return std::nullopt;
}

std::optional<Column> best_column(const Meaning& meaning, std::span<const Heading> headings,
                                  const std::vector<bool>& taken, bool exact) {
  std::optional<Column> column;
  size_t best = exact ? meaning.headings.size() : SIZE_MAX;
  for (size_t i = 0; i < headings.size(); ++i) {
    const auto found = taken[i] ? std::nullopt : fit(meaning, headings[i]);
    if (!found || found->rank > best) continue;
    if (found->rank < best) {
      column = Column{i, found->scale};
    } else if (column && headings[i].unit == headings[column->index].unit) {
      column->rival = i;
    }
    best = found->rank;
  }
  return column;
}

}  // namespace

std::optional<Scale> find_unit(Role role, std::string_view unit) {
  std::string plain;
  for (const char c : lower_case(unit)) {
    // Whatever a code page has made of it, a sign before the unit is "micro" or "degree".
    const bool is_sign = (c & 0x80) != 0 || c == '?';
    if (is_sign && plain.empty() && role != kTemperature) plain = "u";
    if (!is_sign && c != '.' && c != ' ' && c != '-' && c != '*') plain += c;
  }
  if (plain.starts_with('u') && !unit.empty() && (unit.back() & 0x80) != 0) return std::nullopt;
  if (unit == "℃") plain = "c";
  if (unit == "℉") plain = "f";
  for (const Unit& known : kUnits) {
    if (known.role == quantity(role) && find_word(known.spellings, plain)) return known.scale;
  }
  return std::nullopt;
}

Heading::Heading(std::string_view cell, std::string_view unit_row) {
  text = printable(text::guess_utf8(cell.substr(0, 200)), 80);
  std::string rest = lower_case(text);
  for (const auto& [wide, plain] : {std::pair("（", "("), std::pair("）", ")")}) {
    for (size_t at = 0; (at = rest.find(wide, at)) != std::string::npos;)
      rest.replace(at, 3, plain);
  }
  const size_t open = rest.find_last_of("([");
  const size_t close = rest.find_first_of(")]", open);
  const size_t slash = rest.find('/');
  if (close != std::string::npos) {
    unit = trim(rest.substr(open + 1, close - open - 1));
    rest.replace(open, close - open + 1, " ");
  } else if (slash != std::string::npos && rest != "date/time") {
    unit = trim(rest.substr(slash + 1));
    rest.resize(slash);
  }
  words = split_words(rest);
  if (unit.empty() && words.size() > 1 && is_unit(words.back())) {
    unit = words.back();
    words.pop_back();
    if (words.size() > 1 && words.back() == "in") words.pop_back();
  }
  for (const std::string& word : words) name += word;
  if (unit.empty()) {
    unit = printable(text::guess_utf8(unit_row), 40);
    std::erase_if(unit,
                  [](char c) { return std::string_view("()[]-").find(c) != std::string::npos; });
  }
}

Columns::Columns(std::span<const Heading> headings, const Options& options) {
  std::vector<bool> taken(headings.size());
  for (const auto& [role, wanted] : options.columns) {
    for (size_t i = 0; i < headings.size() && !(*this)[role]; ++i) {
      if (wanted != std::to_string(i + 1) && lower_case(wanted) != lower_case(headings[i].text)) {
        continue;
      }
      (*this)[role] = Column{i, find_unit(role, headings[i].unit)};
      taken[i] = true;
    }
  }
  // Every exact name is matched before any loose one.
  for (const bool exact : {true, false}) {
    for (const Meaning& meaning : kMeanings) {
      std::optional<Column>& column = (*this)[meaning.role];
      if (column || options.columns.contains(meaning.role)) continue;
      column = best_column(meaning, headings, taken, exact);
      if (column) taken[column->index] = true;
    }
  }
}

bool Columns::is_log() const {
  const Columns& has = *this;
  return (has[kTime] || has[kDate] || has[kStepTime]) && (has[kVoltage] || has[kCurrent]);
}

bool Columns::is_table_of_cycles() const {
  const Columns& has = *this;
  return (has[kCycle] || has[kCycleCount]) && has[kCapacity];
}

int Columns::score() const {
  const Columns& has = *this;
  if (is_log()) return 2 + (has[kVoltage] ? 1 : 0) + (has[kCurrent] ? 1 : 0);
  return is_table_of_cycles() ? 1 : 0;
}

std::string_view name(Role role) {
  return kMeanings[static_cast<size_t>(role)].name;
}

}  // namespace gaugeway::import
