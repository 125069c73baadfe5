#include "import/keyed_lines.hpp"

#include <algorithm>

#include "base/fields.hpp"

namespace gaugeway::import {
namespace {

constexpr std::string_view kMeasurement = "battery_telemetry";

/// Takes the text up to the first of `ends` that is neither escaped nor in quotes, and that end.
std::string_view take_until(std::string_view& rest, char end) {
  bool quoted = false;
  size_t i = 0;
  for (; i < rest.size() && (quoted || rest[i] != end); ++i) {
    if (rest[i] == '\\') {
      ++i;
    } else if (rest[i] == '"' && end != ' ') {
      quoted = !quoted;
    }
  }
  const std::string_view taken = rest.substr(0, i);
  rest.remove_prefix(std::min(i + 1, rest.size()));
  return taken;
}

std::string_view unquote(std::string_view text) {
  text = text::strip(text);
  return text.size() >= 2 && text[0] == '"' ? text.substr(1, text.size() - 2) : text;
}

template <typename Visitor>
bool visit_members(std::string_view line, const Visitor& visit) {
  line = text::strip(line);
  if (!line.starts_with('{') || !line.ends_with('}')) return false;
  for (std::string_view rest = line.substr(1, line.size() - 2); !rest.empty();) {
    const std::string_view key = unquote(take_until(rest, ':'));
    const std::string_view value = take_until(rest, ',');
    if (value.empty()) return false;
    visit(key, value == "null" ? std::string_view() : unquote(value));
  }
  return true;
}

/// Keys mostly come in order, so the search starts at `next`.
void put(const std::vector<std::string>& keys, std::string_view key, std::string_view value,
         size_t& next, text::Cells& cells) {
  if (next >= keys.size() || keys[next] != key) next = std::ranges::find(keys, key) - keys.begin();
  if (next < keys.size()) cells[next++] = value;
}

}  // namespace

std::vector<std::string> json_keys(std::string_view line) {
  std::vector<std::string> keys;
  if (!visit_members(line, [&keys](auto key, auto) { keys.emplace_back(key); })) keys.clear();
  return keys;
}

bool split_json(std::string_view line, const std::vector<std::string>& keys, text::Cells& cells) {
  cells.assign(keys.size(), {});
  size_t next = 0;
  return visit_members(line, [&](auto key, auto value) { put(keys, key, value, next, cells); });
}

std::vector<std::string> point_keys() {
  std::vector<std::string> keys = {"time", "device"};
  for (const SampleField& field : kSampleFields) keys.emplace_back(field.name);
  keys.emplace_back("uptime_ms");
  return keys;
}

bool is_sample_point(std::string_view line) {
  return line.starts_with(kMeasurement) && line.find_first_of(", ") == kMeasurement.size();
}

bool split_point(std::string_view line, const std::vector<std::string>& keys, text::Cells& cells) {
  cells.assign(keys.size(), {});
  size_t next = 0;
  line.remove_prefix(kMeasurement.size());
  for (const bool fields : {false, true}) {
    for (std::string_view rest = take_until(line, ' '); !rest.empty();) {
      std::string_view value = take_until(rest, ',');
      const std::string_view key = take_until(value, '=');
      if (fields && (value.ends_with('i') || value.ends_with('u'))) value.remove_suffix(1);
      put(keys, key, value, next, cells);
    }
  }
  cells[0] = text::strip(line);
  return !cells[0].empty();
}

}  // namespace gaugeway::import
