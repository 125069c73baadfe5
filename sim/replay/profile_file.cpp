#include "replay/profile_file.hpp"

#include <fmt/core.h>
#include <gaugeway/gauge.h>
#include <gaugeway/profiles.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <gaugeway/protocol/dynamics.hpp>
#include <gaugeway/protocol/profile_text.hpp>
#include <set>

namespace gaugeway::sim {
namespace {

constexpr size_t kMaxFileBytes = 65536;

constexpr std::pair<std::string_view, const gw_profile*> kShipped[] = {
    {"panasonic_18650pf", &gw_profile_panasonic_18650pf},
    {"a123_lfp", &gw_profile_a123_lfp},
    {"cr2032", &gw_profile_cr2032},
    {"lipo", &gw_profile_lipo},
    {"lfp", &gw_profile_lfp},
    {"lead_flooded", &gw_profile_lead_flooded},
    {"lead_agm", &gw_profile_lead_agm},
    {"lead_gel", &gw_profile_lead_gel}};

std::vector<std::string_view> words_of(std::string_view line) {
  std::vector<std::string_view> words;
  for (const std::string_view piece : split(cut(line, '#').first, ' ')) {
    for (const std::string_view word : split(piece, '\t')) {
      if (!trim(word).empty()) words.push_back(trim(word));
    }
  }
  return words;
}

std::string shown(std::string_view word) {
  return escape(word.substr(0, 40));
}

/// Takes a file's lines in turn. The first problem stands.
class Parser {
 public:
  Parser(gw_profile& profile, std::vector<gw_curve_point>& curve, gw_circuit& circuit)
      : profile_(profile), curve_(curve), circuit_(circuit) {}

  Problem take(std::string_view line) {
    words_ = words_of(line);
    if (words_.empty()) return {};
    if (profile_.version == 0) return take_version();
    if (seen_.contains("end")) return "there is more after \"end\"; remove it";
    std::string entry(words_[0]);
    next_ = 1;
    if (entry == "curve") {
      take_point();
    } else {
      if (entry == "drop") {
        entry = take_drops();
      } else {
        take_setting(entry);
      }
      if (!seen_.insert(entry).second) complain(shown(entry) + " is given twice; remove one");
    }
    if (next_ < words_.size()) complain(fmt::format("{} has too many values", shown(words_[0])));
    return problem_;
  }

  Problem finish() {
    if (profile_.version == 0) return "the file is empty; make one with `gaugeway profile fit`";
    if (!seen_.contains("end")) return "the last line is not \"end\"; is the file cut short?";
    if (curve_.size() < 2) return "a profile needs at least two curve lines";
    std::vector<std::string> needed = {"chemistry", "full_mv", "empty_mv", "critical_mv",
                                       "critical_clear_mv"};
    if (has_circuit_) {
      needed.insert(needed.end(), {"hysteresis_mv", "doubt_pct"});
      for (const char* branch : profile_text::kBranches) {
        for (const int8_t celsius : circuit::kTemperaturesC) needed.push_back(row(branch, celsius));
      }
      profile_.circuit = &circuit_;
    }
    for (const std::string& entry : needed) {
      if (!seen_.contains(entry)) return fmt::format("the line \"{}\" is missing; add it", entry);
    }
    profile_.curve = curve_.data();
    profile_.curve_points = static_cast<uint8_t>(curve_.size());
    return {};
  }

 private:
  static std::string row(std::string_view branch, int celsius) {
    return fmt::format("drop {} {}", branch, celsius);
  }

  void complain(std::string what) {
    if (!problem_) problem_ = std::move(what);
  }

  std::string_view word() { return next_ < words_.size() ? words_[next_++] : ""; }

  /// Stores the next word times `scale`. Without a scale, it must be whole.
  template <typename T>
  void number(T& value, double lowest, double highest, double scale = 1) {
    const std::string_view text = word();
    const auto parsed = parse_number(text);
    if (parsed && *parsed >= lowest && *parsed <= highest &&
        (scale != 1 || *parsed == std::round(*parsed))) {
      value = static_cast<T>(std::lround(*parsed * scale));
      return;
    }
    complain(fmt::format("{} has \"{}\" where it takes a {}number from {} to {}", shown(words_[0]),
                         shown(text), scale == 1 ? "whole " : "", lowest, highest));
  }

  /// The next word's place among `names`.
  uint8_t choice(std::span<const char* const> names) {
    const std::string_view text = word();
    const auto found = std::find(names.begin(), names.end(), text);
    if (found != names.end()) return static_cast<uint8_t>(found - names.begin());
    std::string all;
    for (const char* name : names) all += fmt::format(" {}", name);
    complain(fmt::format("\"{}\" is none of:{}", shown(text), all));
    return 0;
  }

  Problem take_version() {
    const uint64_t version = words_.size() == 2 ? parse_count(words_[1]).value_or(0) : 0;
    if (words_[0] != profile_text::kMagic || version == 0) {
      return fmt::format("this is not a text profile, which begins \"{} {}\"", profile_text::kMagic,
                         GW_PROFILE_VERSION);
    }
    if (version > GW_PROFILE_VERSION) {
      return fmt::format("the profile has version {}, and this program reads up to {}; upgrade it",
                         version, GW_PROFILE_VERSION);
    }
    profile_.version = GW_PROFILE_VERSION;
    return {};
  }

  void take_point() {
    gw_curve_point point{};
    number(point.mv, 100, 20000);
    number(point.soc_centi_pct, 0, 100, 100);
    if (!curve_.empty() &&
        (point.mv > curve_.back().mv || point.soc_centi_pct >= curve_.back().soc_centi_pct)) {
      complain("the curve must fall, from full to empty; sort its lines");
    }
    if (curve_.size() == UINT8_MAX) complain("the curve has over 255 points; remove some");
    curve_.push_back(point);
  }

  std::string take_drops() {
    has_circuit_ = true;
    const uint8_t branch = choice(profile_text::kBranches);
    int celsius = 0;
    number(celsius, -100, 100);
    const auto& grid = circuit::kTemperaturesC;
    const auto* found = std::find(std::begin(grid), std::end(grid), celsius);
    if (found == std::end(grid)) {
      complain(fmt::format("{} is not one of the circuit's temperatures", celsius));
      return {};
    }
    for (uint16_t& drop : circuit_.drop_deci_mv[branch][found - grid]) number(drop, 0, 6553.5, 10);
    return row(profile_text::kBranches[branch], celsius);
  }

  void take_setting(const std::string& key) {
    const std::pair<std::string_view, uint16_t*> voltages[] = {
        {"full_mv", &profile_.full_mv},
        {"empty_mv", &profile_.empty_mv},
        {"critical_mv", &profile_.critical_mv},
        {"critical_clear_mv", &profile_.critical_clear_mv}};
    for (const auto& [name, mv] : voltages) {
      if (key == name) return number(*mv, 100, 20000);
    }
    if (key == "name") {
      word();
    } else if (key == "chemistry") {
      profile_.chemistry = choice(profile_text::kChemistries);
    } else if (key == "capacity_mah") {
      number(profile_.capacity_mah, 0, GW_MAX_CAPACITY_MAH);
    } else if (key == "curve_uv_per_c") {
      number(profile_.curve_uv_per_c, INT16_MIN, INT16_MAX);
    } else if (key == "hysteresis_mv") {
      has_circuit_ = true;
      number(circuit_.hysteresis_mv, 0, UINT8_MAX);
    } else if (key == "doubt_pct") {
      has_circuit_ = true;
      for (uint8_t& doubt : circuit_.doubt_pct) number(doubt, 0, UINT8_MAX);
    } else if (key != "end") {
      complain(fmt::format("unknown key \"{}\"; see docs/profiles.md", shown(key)));
    }
  }

  gw_profile& profile_;
  std::vector<gw_curve_point>& curve_;
  gw_circuit& circuit_;
  std::vector<std::string_view> words_;
  size_t next_ = 0;
  std::set<std::string> seen_;
  bool has_circuit_ = false;
  Problem problem_;
};

Problem read_text(const std::string& path, std::string& text) {
  std::ifstream file(path, std::ios::binary);
  text.resize(kMaxFileBytes + 1);
  if (!file || file.read(text.data(), std::ssize(text)).bad()) {
    const std::string cause = system_problem("cannot read " + escape(path));
    return fmt::format("{}; give a profile's file, or one of: {}", cause, shipped_profile_names());
  }
  text.resize(file.gcount());
  if (text.size() > kMaxFileBytes) return escape(path) + " is over 64 KiB, so it is not a profile";
  if (text.find('\0') != std::string::npos) {
    return escape(path) + " has NUL bytes, as UTF-16 and binary files do; save it as UTF-8 text";
  }
  while (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  if (text.ends_with('\x1A')) text.pop_back();
  if (text.find('\n') == std::string::npos) std::replace(text.begin(), text.end(), '\r', '\n');
  return {};
}

}  // namespace

Problem Profile::load(const std::string& name) {
  std::error_code ignored;
  for (const auto& [shipped_name, shipped] : kShipped) {
    if (name != shipped_name || std::filesystem::is_regular_file(name, ignored)) continue;
    profile_ = *shipped;
    return {};
  }
  std::string text;
  if (auto problem = read_text(name, text)) return problem;
  Parser parser(profile_, curve_, circuit_);
  size_t line_number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++line_number;
    if (const auto problem = parser.take(line)) {
      return fmt::format("{}:{}: {}", escape(name), line_number, *problem);
    }
  }
  if (const auto problem = parser.finish()) return fmt::format("{}: {}", escape(name), *problem);
  return {};
}

std::string shipped_profile_names() {
  std::string names;
  for (const auto& shipped : kShipped) {
    names += fmt::format("{}{}", names.empty() ? "" : ", ", shipped.first);
  }
  return names;
}

}  // namespace gaugeway::sim
