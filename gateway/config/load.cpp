#include "config/load.hpp"

#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <set>

#include "base/text.hpp"
#include "config/file.hpp"
#include "config/sections.hpp"
#include "config/text_file.hpp"
#include "config/values.hpp"

namespace gaugeway::config {
namespace {

namespace fs = std::filesystem;
using Source = std::vector<Given>;

constexpr size_t kMaxSecretFileBytes = 16384;

std::string variable(const Environment& environment, const std::string& name) {
  const auto found = environment.find(name);
  return found == environment.end() ? "" : found->second;
}

/// Empty if the user has none.
fs::path home_folder(const Environment& environment) {
  if (std::string home = variable(environment, "HOME"); !home.empty()) return home;
  const passwd* user = getpwuid(geteuid());
  return user == nullptr ? "" : user->pw_dir;
}

std::optional<fs::path> xdg_folder(const Environment& environment, const std::string& name,
                                   std::string_view in_home) {
  fs::path folder = variable(environment, name);
  if (!folder.is_absolute()) folder = home_folder(environment) / in_home;
  if (!folder.is_absolute()) return std::nullopt;
  return folder / "gaugeway";
}

std::string host_name() {
  char name[HOST_NAME_MAX + 1] = {};
  if (gethostname(name, HOST_NAME_MAX) != 0 || !read_tag(name, HOST_NAME_MAX)) return "gateway";
  return name;
}

bool present(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

const Given* find(const Source& source, std::string_view name) {
  const auto found =
      std::ranges::find(source, name, [](const Given& g) { return g.setting->name; });
  return found == source.end() ? nullptr : &*found;
}

Source from_flags(const FlagValues& given) {
  Source source;
  for (const Setting& setting : settings()) {
    const auto found = given.find(std::string(setting.name));
    if (found == given.end() || found->second.empty()) continue;
    source.push_back({&setting, found->second, "--" + found->first});
    if (!setting.is(Setting::kList)) source.back().values = {found->second.back()};
  }
  return source;
}

Source from_environment(const Environment& environment) {
  Source source;
  std::vector<std::string> known;
  for (const Setting& setting : settings()) {
    known.push_back(setting.variable());
    const std::string value = variable(environment, known.back());
    if (!trim(value).empty()) source.push_back({&setting, {value}, known.back()});
  }
  for (const auto& [name, value] : environment) {
    if (!name.starts_with("GAUGEWAY_") || name.starts_with("GAUGEWAY_TEST_")) continue;
    if (std::ranges::find(known, name) != known.end()) continue;
    log::warning("{} is not a setting and is ignored; the nearest one is {}", name,
                 nearest(name, known));
  }
  return source;
}

/// A secret's file is named as its setting is, with "-file" after it.
std::string_view secret_of(const Setting& file_setting) {
  return file_setting.name.substr(0, file_setting.name.rfind('-'));
}

/// Each file in `folder` that is named after a secret, and is not blank, is that secret's file.
Source from_credentials(const fs::path& folder) {
  Source source;
  for (const Setting& setting : settings()) {
    if (folder.empty() || !setting.is(Setting::kSecretFile)) continue;
    const fs::path path = folder / secret_of(setting);
    if (!present(path)) continue;
    const auto text = read_text_file(path, kMaxSecretFileBytes);
    if (text && trim(*text).empty()) continue;
    source.push_back({&setting, {path}, fmt::format("the credential {}", secret_of(setting))});
  }
  return source;
}

/// The one that the service manager has filled. Else, with the service's file, the one that it
/// would fill that from, so that `sudo gaugeway doctor` sees what the service sees.
fs::path credentials_folder(const Environment& environment, const ServicePaths& service,
                            const Config& config) {
  fs::path folder = variable(environment, "CREDENTIALS_DIRECTORY");
  if (!folder.empty() || config.file != service.file) return folder;
  return service.file.parent_path() / "credentials";
}

/// Applies sources in rising order of rank, so that each value is checked even if it is overridden.
class Builder {
 public:
  explicit Builder(fs::path home = {}) : home_(std::move(home)) {}

  Status apply(Source source) {
    std::ranges::sort(source, {}, &Given::setting);
    for (const Given& given : source) {
      const Setting& setting = *given.setting;
      if (setting.apply == nullptr) continue;
      if (setting.is(Setting::kSecretFile)) {
        if (const Given* other = find(source, secret_of(setting))) {
          return fail("{} and {} are both given; keep one", other->origin, given.origin);
        }
      }
      if (auto done = apply(given); !done) return done;
    }
    return {};
  }

  /// They give only the secrets that no source has given.
  Status add_credentials(const fs::path& folder) {
    const bool needed =
        config.influx || config.mqtt || config.webhook || config.web != web::Settings{};
    if (needed && access(folder.c_str(), X_OK) != 0 && errno == EACCES) {
      log::warning("this user may not read {}, so any secrets in it are not used. Use sudo",
                   folder.string());
    }
    for (const Given& given : from_credentials(folder)) {
      if (const auto other = winners_.find(secret_of(*given.setting)); other != winners_.end()) {
        if (other->second.values == given.values) continue;
        log::warning("{} is not used, because {} is given", given.origin, other->second.origin);
      } else if (auto done = apply(given); !done) {
        return done;
      }
    }
    return {};
  }

  Status read_secret_files() {
    for (const auto& [name, given] : winners_) {
      if (!given.setting->is(Setting::kSecretFile)) continue;
      const fs::path path = resolve(given, given.values[0]);
      // A value with no slash may be the secret itself, given to the wrong setting.
      const bool shown = given.values[0].find('/') != std::string::npos || present(path);
      const std::string file = shown ? printable(path.string()) : "the file that it names";
      const auto text = read_text_file(path, kMaxSecretFileBytes);
      if (!text) return fail("{}: cannot read {}: {}", given.origin, file, text.error().message);
      if (trim(*text).empty()) {
        return fail("{}: {} is empty; put the secret in it", given.origin, file);
      }
      if (auto done = given.setting->apply(config, trim(*text)); !done) {
        return fail("{}: {} must hold only the secret: {}", given.origin, file,
                    done.error().message);
      }
    }
    return {};
  }

  Status check_limits() const {
    const analytics::Limits& limits = config.battery.limits;
    if (limits.voltage_critical_v && limits.voltage_high_v &&
        *limits.voltage_critical_v >= *limits.voltage_high_v) {
      return out_of_order("voltage-critical-v", "voltage-high-v");
    }
    if (limits.temp_low_c && limits.temp_high_c && *limits.temp_low_c >= *limits.temp_high_c) {
      return out_of_order("temp-low-c", "temp-high-c");
    }
    return {};
  }

  Status check_password() const {
    const auto password = winners_.find("influxdb-password");
    if (password == winners_.end() || !config.influx || config.influx->username) return {};
    if (trim(password->second.values[0]).empty()) return {};
    return fail("{} needs a user; set influxdb.username too", password->second.origin);
  }

  /// What a device's section starts from. It is cheap to copy, however long the allow list.
  Builder battery_only() const {
    Builder part;
    part.config.battery = config.battery;
    for (const auto& [name, given] : winners_) {
      if (given.setting->group == Flag::kBattery) part.winners_.emplace(name, given);
    }
    return part;
  }

  Config config;

 private:
  Status apply(const Given& given) {
    const Setting& setting = *given.setting;
    std::string_view slot = setting.name;
    if (setting.is(Setting::kSecretFile)) slot = secret_of(setting);
    const bool overrides = !winners_.insert_or_assign(slot, given).second;
    if (overrides && setting.name == "influxdb-url") forget_url_credentials();
    if (setting.name == "allow") config.radio.allow.clear();
    for (const std::string& value : given.values) {
      std::string text(trim(value));
      if (setting.is(Setting::kPath)) {
        if (text.empty()) return fail("{} is empty; give a path", given.origin);
        text = setting.is(Setting::kSecretFile) ? "" : resolve(given, text).string();
      }
      const auto done = setting.apply(config, text);
      if (done) continue;
      const std::string shown =
          setting.is(Setting::kSecret) ? "" : fmt::format(R"(, not "{}")", printable(value, 60));
      return fail("{} must be {}{}", given.origin, done.error().message, shown);
    }
    return {};
  }

  /// Those in an overridden URL were meant for its server alone.
  void forget_url_credentials() {
    if (!config.influx) return;
    if (!winners_.contains("influxdb-username")) config.influx->username.reset();
    if (!winners_.contains("influxdb-password")) config.influx->password.reset();
  }

  fs::path resolve(const Given& given, std::string_view text) const {
    text = trim(text);
    if (text.starts_with("~/") && !home_.empty()) return home_ / text.substr(2);
    return given.folder / text;
  }

  Error out_of_order(std::string_view low, std::string_view high) const {
    return fail("{} must be below {}", winners_.at(low).origin, winners_.at(high).origin);
  }

  fs::path home_;
  /// By the setting's name; a secret's file counts as the secret.
  std::map<std::string_view, Given> winners_;
};

std::optional<fs::path> default_file(const Environment& environment, const ServicePaths& service,
                                     bool with_secrets) {
  const auto folder = xdg_folder(environment, "XDG_CONFIG_HOME", ".config");
  if (folder && present(*folder / "gaugeway.toml")) return *folder / "gaugeway.toml";
  if (!present(service.file)) return std::nullopt;
  if (!with_secrets && access(service.file.c_str(), R_OK) != 0) {
    log::warning("this user may not read {}, so its settings are not applied",
                 service.file.string());
    return std::nullopt;
  }
  return service.file;
}

void drop_repeats(std::vector<Address>& addresses) {
  std::set<Address> seen;
  std::erase_if(addresses, [&seen](const Address& each) { return !seen.insert(each).second; });
}

Status add_devices(Builder& builder, const std::vector<DeviceSection>& sections) {
  const Builder defaults = builder.battery_only();
  for (const DeviceSection& section : sections) {
    Builder device = defaults;
    if (auto done = device.apply(section.battery); !done) return done;
    if (auto done = device.check_limits(); !done) return done;
    Builder alone = defaults;
    alone.config.battery = {};
    if (auto done = alone.apply(section.battery); !done) return done;
    const analytics::Battery& own = alone.config.battery;
    builder.config.devices[section.address] = {section.alias, device.config.battery, !own.chemistry,
                                               !own.series, !own.rated_mah};
    builder.config.radio.listed.push_back(section.address);
  }
  return {};
}

}  // namespace

const std::vector<Flag>& flags() {
  static const std::vector<Flag> all = [] {
    std::vector<Flag> list;
    for (const Setting& setting : settings()) {
      if (setting.is(Setting::kNoFlag)) continue;
      list.push_back({std::string(setting.name), std::string(setting.value_name),
                      std::string(setting.help), setting.group, setting.is(Setting::kList)});
    }
    return list;
  }();
  return all;
}

Environment process_environment() {
  Environment environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const size_t equals = text.find('=');
    if (equals == std::string_view::npos) continue;
    environment.emplace(text.substr(0, equals), text.substr(equals + 1));
  }
  return environment;
}

Status check_flags(const FlagValues& given) {
  return Builder().apply(from_flags(given));
}

Result<Config> load(const FlagValues& given, const Environment& environment, bool with_secrets,
                    const ServicePaths& service) {
  const Source flag_source = from_flags(given);
  const Source variables = from_environment(environment);
  Builder builder(home_folder(environment));
  Config& config = builder.config;

  const Given* named = find(flag_source, "config");
  if (named == nullptr) named = find(variables, "config");
  config.file =
      named != nullptr ? named->values[0] : default_file(environment, service, with_secrets);
  const Result<File> file = config.file ? read_file(*config.file) : File{};
  if (!file) return file.error();

  for (const Source* source : {&file->settings, &variables, &flag_source}) {
    if (auto done = builder.apply(*source); !done) return done.error();
  }
  const fs::path credentials = with_secrets ? credentials_folder(environment, service, config) : "";
  if (auto done = builder.add_credentials(credentials); !done) return done.error();
  if (auto done = builder.check_limits(); !done) return done.error();
  if (auto done = builder.check_password(); !done) return done.error();
  if (auto done = add_devices(builder, file->devices); !done) return done.error();
  if (auto done = with_secrets ? builder.read_secret_files() : Status{}; !done) return done.error();
  for (const auto check : {check_web, check_mqtt, check_webhook}) {
    if (auto done = with_secrets ? check(config) : Status{}; !done) return done.error();
  }

  drop_repeats(config.radio.allow);
  if (config.gateway_name.empty()) config.gateway_name = host_name();
  if (config.data_dir.empty()) {
    const auto folder = present(service.data_dir)
                            ? service.data_dir
                            : xdg_folder(environment, "XDG_STATE_HOME", ".local/state");
    if (!folder) return Error{"this user has no home folder for the store; give --data-dir"};
    config.data_dir = *folder;
  }
  return config;
}

}  // namespace gaugeway::config
