#include "config/file.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/text.hpp"
#include "config/text_file.hpp"
#include "config/values.hpp"
#include "text/lines.hpp"

namespace gaugeway::config {
namespace {

constexpr int64_t kFormatVersion = 1;
constexpr size_t kMaxFileBytes = size_t{1} << 20U;
constexpr size_t kMaxAliasBytes = 64;
/// toml++ recurses once for each part of a dotted key, without a limit of its own.
constexpr int kMaxDotsInLine = 200;

/// toml++ quotes what it could not read, which may be part of a token.
std::string without_content(std::string_view description) {
  std::string text(description.substr(0, description.find(", saw")));
  if (const size_t colon = text.find(": "); colon != std::string::npos) text.erase(0, colon + 2);
  if (text.starts_with("expected") || text.starts_with("cannot redefine")) return text;
  if (const size_t first = text.find('\''); first != std::string::npos) {
    text.replace(first, text.rfind('\'') - first + 1, "(not shown)");
  }
  return text;
}

std::string_view syntax_remedy(std::string_view cause, std::string_view line) {
  const auto has = [](std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
  };
  if (has(lower_case(cause), "utf-8")) return "Save the file as UTF-8";
  if (has(cause, "redefine")) return "Give each key and section once";
  if (has(cause, "escape")) return "Put text that has a backslash in single quotes";
  if (has(line, "\u201C") || has(line, "\u2018")) return "Replace the curly quotes with plain ones";
  if (has(line, "\u00A0")) return "Replace the no-break space with a plain one";
  if (trim(line).starts_with('[')) {
    return R"(A section starts like [influxdb] or [devices."C0:BA:00:0A:1B:2C"])";
  }
  return R"(Write key = "text" or key = 1.5, one to a line)";
}

/// Empty if the line is not UTF-8 before its comment. Only there would its code page matter.
std::optional<std::string_view> without_foreign_comment(std::string_view line) {
  if (text::is_utf8(line)) return line;
  for (size_t at = line.rfind('#'); at != std::string_view::npos; at = line.rfind('#')) {
    line = line.substr(0, at);
    const bool in_text = (std::ranges::count(line, '"') + std::ranges::count(line, '\'')) % 2 != 0;
    if (!in_text && text::is_utf8(line)) return line;
  }
  return std::nullopt;
}

Result<toml::table> parse(std::string_view text, const std::string& name) {
  std::string decoded;
  std::vector<std::string_view> lines;
  for (std::string_view rest = text; !rest.empty();) {
    lines.push_back(rest.substr(0, rest.find('\n')));
    rest.remove_prefix(std::min(lines.back().size() + 1, rest.size()));
    if (std::ranges::count(lines.back(), '.') > kMaxDotsInLine) {
      return fail("{}:{}: the line has more than {} dots; shorten it", name, lines.size(),
                  kMaxDotsInLine);
    }
    const auto line = without_foreign_comment(lines.back());
    if (!line) {
      return fail(
          "{}:{}: the line is in a code page, and nothing says which. Save the file as UTF-8", name,
          lines.size());
    }
    decoded.append(*line).push_back('\n');
  }
  try {
    return toml::parse(decoded);
  } catch (const toml::parse_error& error) {
    const size_t line = error.source().begin.line;
    const std::string cause = printable(without_content(error.description()));
    return fail("{}:{}: not valid TOML: {}. {}", name, line, cause,
                syntax_remedy(cause, line - 1 < lines.size() ? lines[line - 1] : ""));
  }
}

std::optional<std::string> scalar_text(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* number = node.as_floating_point()) return fmt::format("{}", number->get());
  if (const auto* on = node.as_boolean()) return on->get() ? "true" : "false";
  return std::nullopt;
}

std::vector<std::string> section_names() {
  return {"influxdb", "web", "mqtt", "webhook", "battery", "devices"};
}

const Setting* find_key(std::string_view key) {
  for (const Setting& setting : settings()) {
    if (!setting.is(Setting::kNoKey) && setting.key() == key) return &setting;
  }
  return nullptr;
}

class Reader {
 public:
  explicit Reader(const std::filesystem::path& path)
      : name_(printable(path.string())), folder_(path.parent_path()) {}

  Result<File> read(std::string_view text) {
    const auto root = parse(text, name_);
    if (!root) return root.error();
    if (auto known = check_version(root->get("version")); !known) return known.error();
    for (const auto& [key, node] : *root) {
      if (auto done = read_top(std::string(key.str()), node); !done) return done.error();
    }
    return file_;
  }

 private:
  std::string at(const toml::node& node) const {
    return fmt::format("{}:{}", name_, node.source().begin.line);
  }

  Status check_version(const toml::node* node) const {
    if (node == nullptr) return {};
    const auto version = read_integer(scalar_text(*node).value_or(""), 1, INT64_MAX);
    if (!version) return fail("{}: version is the file's format; write version = 1", at(*node));
    if (*version == kFormatVersion) return {};
    return fail(
        "{}: the file is in format version {}, and this Gaugeway reads version {}. Upgrade "
        "Gaugeway or, if InfluxDB's version was meant, move the line under [influxdb]",
        at(*node), *version, kFormatVersion);
  }

  Status read_top(const std::string& key, const toml::node& node) {
    if (key == "version") return {};
    if (std::ranges::count(section_names(), key) == 0) return read_setting(key, node);
    const toml::table* section = node.as_table();
    if (section == nullptr) {
      return fail("{}: {} is a section; start it with the line [{}]", at(node), key,
                  key == "devices" ? R"(devices."C0:BA:00:0A:1B:2C")" : key);
    }
    for (const auto& [inner, value] : *section) {
      auto done = key == "devices" ? read_device(inner.str(), value)
                                   : read_setting(fmt::format("{}.{}", key, inner.str()), value);
      if (!done) return done;
    }
    return {};
  }

  Status read_setting(const std::string& key, const toml::node& node) {
    if (const Setting* setting = find_key(key)) return add(file_.settings, *setting, key, node);
    const toml::table* section = node.as_table();
    std::vector<std::string> valid = section_names();
    if (section != nullptr) {
      return fail("{}: unknown section [{}]; the nearest valid one is [{}]", at(node),
                  printable(key, 60), nearest(key, valid));
    }
    valid.emplace_back("version");
    for (const Setting& setting : settings()) {
      if (!setting.is(Setting::kNoKey)) valid.push_back(setting.key());
    }
    std::string sections;
    for (const std::string& each : valid) {
      if (!each.ends_with("." + key)) continue;
      sections +=
          fmt::format("{}[{}]", sections.empty() ? "" : " or ", each.substr(0, each.find('.')));
    }
    if (sections.find(" or ") != std::string::npos) {
      return fail(R"({}: unknown key "{}"; put {} under {})", at(node), key, key, sections);
    }
    const std::string best = nearest(key, valid);
    const size_t dot = best.find('.');
    std::string place;
    if (dot != std::string::npos) {
      place = fmt::format(" ({} under [{}])", best.substr(dot + 1), best.substr(0, dot));
    } else if (key.find('.') != std::string::npos) {
      place = " (above the first section)";
    }
    return fail(R"({}: unknown key "{}"; the nearest valid key is "{}"{})", at(node),
                printable(key, 60), best, place);
  }

  Status read_device(std::string_view name, const toml::node& node) {
    const auto address = Address::parse(name);
    const toml::table* section = node.as_table();
    if (!address || section == nullptr) {
      return fail(R"({}: "{}" is not a device's section; start one like )"
                  R"([devices."C0:BA:00:0A:1B:2C"]. `gaugeway scan` lists the addresses)",
                  at(node), printable(name, 60));
    }
    if (!addresses_.insert(*address).second) {
      return fail("{}: {} has two sections; merge them", at(node), address->to_string());
    }
    DeviceSection device{*address};
    for (const auto& [key, value] : *section) {
      auto done =
          key == "alias" ? read_alias(device, value) : read_battery(device, key.str(), value);
      if (!done) return done;
    }
    file_.devices.push_back(std::move(device));
    return {};
  }

  Status read_alias(DeviceSection& device, const toml::node& node) {
    const auto alias = read_tag(trim(scalar_text(node).value_or("")), kMaxAliasBytes);
    if (!alias) return fail("{}: alias must be {}", at(node), alias.error().message);
    if (Address::parse(*alias)) return fail("{}: alias must be a name, not an address", at(node));
    const auto [owner, is_new] = aliases_.emplace(lower_case(*alias), device.address);
    if (!is_new) {
      return fail(R"({}: alias "{}" is also that of {}; give each device its own)", at(node),
                  *alias, owner->second.to_string());
    }
    device.alias = *alias;
    return {};
  }

  Status read_battery(DeviceSection& device, std::string_view key, const toml::node& node) const {
    constexpr std::string_view kSection = "battery.";
    if (const Setting* setting = find_key(fmt::format("{}{}", kSection, key))) {
      return add(device.battery, *setting, key, node);
    }
    std::vector<std::string> valid = {"alias"};
    for (const Setting& setting : settings()) {
      if (setting.group == Flag::kBattery) valid.push_back(setting.key().substr(kSection.size()));
    }
    return fail(R"({}: unknown key "{}" for a device; the nearest valid key is "{}")", at(node),
                printable(key, 60), key == "name" ? "alias" : nearest(key, valid));
  }

  Status add(std::vector<Given>& to, const Setting& setting, std::string_view key,
             const toml::node& node) const {
    Given given{&setting, {}, fmt::format("{}: {}", at(node), key), folder_};
    // As a number, 0x1F or 1_000 would come back in another spelling.
    const bool only_text = setting.is(Setting::kSecret) || setting.is(Setting::kPath);
    std::vector<const toml::node*> items = {&node};
    if (const toml::array* list = node.as_array(); list != nullptr && setting.is(Setting::kList)) {
      items.clear();
      for (const toml::node& item : *list) items.push_back(&item);
    }
    for (const toml::node* item : items) {
      auto text = scalar_text(*item);
      if (!text || (only_text && !item->is_string())) {
        return fail("{} must be {}", given.origin,
                    only_text ? "text in quotes" : "one number, or text in quotes");
      }
      given.values.push_back(std::move(*text));
    }
    to.push_back(std::move(given));
    return {};
  }

  std::string name_;
  std::filesystem::path folder_;
  File file_;
  std::set<Address> addresses_;
  std::map<std::string, Address> aliases_;  ///< In lower case.
};

}  // namespace

Result<File> read_file(const std::filesystem::path& path) {
  const auto text = read_text_file(path, kMaxFileBytes);
  if (!text) {
    return fail("cannot read the configuration file {}: {}", printable(path.string()),
                text.error().message);
  }
  return Reader(path).read(*text);
}

}  // namespace gaugeway::config
