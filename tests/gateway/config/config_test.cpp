#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <fstream>

#include "config/load.hpp"
#include "config/settings.hpp"
#include "config/text_file.hpp"

namespace gaugeway::config {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using namespace std::string_literals;

bool has(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

Address address(std::string_view text) {
  const auto parsed = Address::parse(text);
  if (!parsed) std::abort();
  return *parsed;
}

class Load : public testing::Test {
 protected:
  Load() {
    std::string name = fs::temp_directory_path() / "gaugeway-config-XXXXXX";
    root = mkdtemp(name.data());
    environment["HOME"] = root / "home";
    log::redirect([this](log::Level, std::string_view text) { logged += text; });
  }
  ~Load() override {
    log::redirect({});
    fs::remove_all(root);
  }

  fs::path write(const fs::path& name, std::string_view text) const {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name, std::ios::binary) << text;
    return root / name;
  }

  Result<Config> run(std::optional<std::string_view> text = std::nullopt) {
    if (text) given["config"] = {write("etc/g.toml", *text)};
    return load(given, environment, with_secrets, {root / "service.toml", root / "service"});
  }

  Config loaded(std::optional<std::string_view> text = std::nullopt) {
    const auto config = run(text);
    EXPECT_TRUE(config) << config.error().message;
    return config ? *config : Config{};
  }

  sinks::InfluxSettings influx(std::optional<std::string_view> text = std::nullopt) {
    return loaded(text).influx.value_or(sinks::InfluxSettings{.url = "none"});
  }

  std::string error(std::optional<std::string_view> text = std::nullopt) {
    const auto config = run(text);
    return config ? "" : config.error().message;
  }

  fs::path root;
  FlagValues given;
  Environment environment;
  bool with_secrets = true;
  std::string logged;
};

TEST_F(Load, ABlankCredentialIsNoneAndSwitchesNothingOn) {
  environment["CREDENTIALS_DIRECTORY"] = root / "run";
  for (const Setting& setting : settings()) {
    if (setting.is(Setting::kSecretFile))
      write(fs::path("run") / setting.name.substr(0, setting.name.rfind('-')), "\n");
  }
  const Config config = loaded();
  EXPECT_FALSE(config.influx || config.mqtt || config.webhook || config.web.token);
}

TEST_F(Load, EachCredentialIsItsSecretUnlessASourceGivesThat) {
  environment["CREDENTIALS_DIRECTORY"] = root / "run";
  write("run/influxdb-token", "first\n");
  write("run/web-token", "a-second-secret-of-some-length");
  write("run/webhook-url", "https://hooks.invalid/third\n");
  const Config config = loaded();
  EXPECT_EQ(influx().token, "first");
  EXPECT_EQ(config.web.token, "a-second-secret-of-some-length");
  EXPECT_EQ(config.webhook.value_or(sinks::WebhookSettings{}).url, "https://hooks.invalid/third");
  EXPECT_EQ(influx("influxdb.token = 'own'").token, "own");
  EXPECT_PRED2(has, logged, "the credential influxdb-token is not used");
  with_secrets = false;
  EXPECT_FALSE(loaded("").influx);
}

TEST_F(Load, AWrongCredentialIsNamedAndNotRepeated) {
  environment["CREDENTIALS_DIRECTORY"] = root / "run";
  write("run/webhook-url", "hunter2");
  EXPECT_PRED2(has, error(), "the credential webhook-url");
  EXPECT_FALSE(has(error(), "hunter2"));
}

TEST_F(Load, TheServicesCredentialsGoWithItsFileAlone) {
  write("service.toml", "");
  write("credentials/influxdb-token", "first");
  EXPECT_EQ(influx().token, "first");
  EXPECT_FALSE(loaded("").influx);
}

TEST_F(Load, TheStoreIsTheServicesElseTheUsers) {
  EXPECT_EQ(loaded().data_dir, root / "home/.local/state/gaugeway");
  environment["XDG_STATE_HOME"] = "relative";
  EXPECT_EQ(loaded().data_dir, root / "home/.local/state/gaugeway");
  environment["XDG_STATE_HOME"] = "/state";
  EXPECT_EQ(loaded().data_dir, "/state/gaugeway");
  fs::create_directory(root / "service");
  EXPECT_EQ(loaded().data_dir, root / "service");
  EXPECT_EQ(loaded("data_dir = 'here'").data_dir, root / "etc/here");
  EXPECT_EQ(loaded("data_dir = '~/there'").data_dir, root / "home/there");
  given["data-dir"] = {"mine"};
  EXPECT_EQ(loaded().data_dir, "mine");
}

TEST_F(Load, TheFileIsTheNamedOneElseTheUsersElseTheServices) {
  EXPECT_FALSE(loaded().file);
  const auto service = write("service.toml", "");
  EXPECT_EQ(loaded().file, service);
  const auto own = write("home/.config/gaugeway/gaugeway.toml", "");
  EXPECT_EQ(loaded().file, own);
  environment["GAUGEWAY_CONFIG"] = root / "missing.toml";
  EXPECT_TRUE(has(error(), "missing.toml: No such file"));
  given["config"] = {root};
  EXPECT_TRUE(has(error(), "Is a directory"));
  given["config"] = {"/dev/zero"};
  EXPECT_TRUE(has(error(), "larger than 1 MiB"));
}

TEST_F(Load, FlagsWinOverVariablesAndThoseOverTheFile) {
  const auto* file = "max_devices = 1\nallow = ['00:00:00:00:00:01']";
  environment["GAUGEWAY_MAX_DEVICES"] = "";
  EXPECT_EQ(loaded(file).radio.max_devices, 1U);
  environment["GAUGEWAY_MAX_DEVICES"] = "2";
  environment["GAUGEWAY_ALLOW"] = "00:00:00:00:00:02, 00:00:00:00:00:0a";
  EXPECT_EQ(loaded().radio.max_devices, 2U);
  EXPECT_EQ(loaded().radio.allow,
            (std::vector{address("00:00:00:00:00:02"), address("00:00:00:00:00:0A")}));
  given["max-devices"] = {"3"};
  given["allow"] = {"00:00:00:00:00:03", "00:00:00:00:00:03"};
  EXPECT_EQ(loaded().radio.max_devices, 3U);
  EXPECT_EQ(loaded().radio.allow, std::vector{address("00:00:00:00:00:03")});
}

TEST_F(Load, ASectionListsItsDeviceWithoutShuttingOutTheOthers) {
  const auto radio = loaded("max_links = 3\n[devices.'C0:00:00:00:00:0A']").radio;
  EXPECT_EQ(radio.listed, std::vector{address("C0:00:00:00:00:0A")});
  EXPECT_TRUE(radio.allow.empty());
  EXPECT_EQ(radio.max_links, 3U);
  EXPECT_FALSE(radio.bond);
}

TEST_F(Load, ValuesAreReadInTheirUnits) {
  const Config config = loaded(
      "debug = true\nlog_level = 'error'\neol_threshold = '70 %'\nsilence_timeout = 1.5\n"
      "commit_interval = '2m'\nclock_sync_wait = 0\nmax_store_size = '1.5 GB'\npower_on = false");
  EXPECT_EQ(config.log_level, log::Level::kDebug);
  EXPECT_EQ(config.eol_threshold_pct, 70);
  EXPECT_EQ(config.radio.silence_timeout, 1500ms);
  EXPECT_EQ(config.store.commit_interval, 120s);
  EXPECT_EQ(config.clock_sync_wait, 0s);
  EXPECT_EQ(config.store.max_raw_bytes, 1'500'000'000);
  EXPECT_FALSE(config.radio.power_on);
  EXPECT_EQ(loaded("max_store_size = '2gib'").store.max_raw_bytes, int64_t{2} << 30);
}

TEST_F(Load, InfluxIsOnWithAnyOfItsSettingsAndOffWithNone) {
  EXPECT_FALSE(loaded("[influxdb]").influx);
  EXPECT_EQ(influx("[influxdb]\nversion = 3").version, sinks::InfluxVersion::k3);
  EXPECT_EQ(influx("influxdb.org = 'x'").url, "http://localhost:8086");
  given["influxdb-token"] = {""};
  EXPECT_EQ(influx("").bucket, "telemetry");
  EXPECT_TRUE(loaded().influx);
  EXPECT_FALSE(influx().token);
}

TEST_F(Load, ADeviceInheritsWhatItDoesNotSay) {
  given["rated-mah"] = {"900"};
  const Config config = loaded(
      "[battery]\nchemistry = 'LFP'\ntemp_high_c = 50\n"
      "[devices.'c0:00:00:00:00:01']\nalias = 'shed, north'\nrated_mah = 2000.5\n"
      "[devices.'C0:00:00:00:00:02']\nseries = 4");
  const DeviceConfig& first = config.devices.at(address("C0:00:00:00:00:01"));
  EXPECT_EQ(first.alias, "shed, north");
  analytics::Battery expected{analytics::Chemistry::kLfp, {}, 900, {}, {.temp_high_c = 50}};
  EXPECT_EQ(config.battery, expected);
  expected.series = 4;
  EXPECT_EQ(config.devices.at(address("C0:00:00:00:00:02")).battery, expected);
  EXPECT_EQ(first.battery.rated_mah, 2000.5);
}

TEST_F(Load, EachAlarmLimitHasAKeyOfItsOwn) {
  const Config config = loaded(
      "[battery]\nvoltage_drop_v = 1\ntemp_spike_c_per_min = 2\ncharge_low_c = 3\nrunaway_c = 44\n"
      "self_discharge_pct_per_day = 5\nresistance_rise_pct = 6\ncapacity_loss_pct = 7\n"
      "outlier_points = 8\nreboots_per_hour = 9\nsensor_fault_after = '1m'\nsilent_after = 0");
  EXPECT_EQ(config.battery.limits,
            (analytics::Limits{{}, {}, {}, {}, 1, 2, 3, 44, 5, 6, 7, 8, 9, 60, 0}));
}

TEST_F(Load, AWrongFileGivesItsLineAndARemedy) {
  const std::string device = "[devices.'C0:00:00:00:00:0A']\n";
  const std::tuple<std::string, int, std::string> cases[] = {
      {"\n\nmax_device = 3", 3, R"(nearest valid key is "max_devices")"},
      {"max-devices = 3", 1, R"(nearest valid key is "max_devices")"},
      {"url = 'x'", 1, "url under [influxdb] or [mqtt] or [webhook]"},
      {"influxdb_bucket = 'x'", 1, "bucket under [influxdb]"},
      {"[influxdb]\nbukcet = 'x'", 2, R"("influxdb.bucket")"},
      {"[influxdb]\ndata_dir = 'x'", 2, "above the first section"},
      {"\n[influx]", 2, "[influxdb]"},
      {"[[devices]]", 1, "start it with the line"},
      {"config = 'x'", 1, "unknown key"},
      {"version = 2\nfuture = 1", 1, "Upgrade Gaugeway"},
      {"version = 'x'", 1, "version = 1"},
      {"max_devices = 0", 1, R"(from 1 to 10000, not "0")"},
      {"max_devices = [1]", 1, "one number"},
      {"eol_threshold = 0.8", 1, "such as 80"},
      {"eol_threshold = nan", 1, "such as 80"},
      {"max_store_size = 500", 1, "500MB"},
      {"commit_interval = '-1s'", 1, "a duration from"},
      {"adapter = 'wlan0'", 1, "hci0"},
      {"allow = ['C0:00']", 1, "gaugeway scan"},
      {"data_dir = ''", 1, "give a path"},
      {"[battery]\nrated_mah = '1,5'", 2, "a point before"},
      {"[battery]\nchemistry = 'nimh'", 2, "lipo, nmc"},
      {"[influxdb]\nurl = 'localhost:8086'", 2, "http://"},
      {"[influxdb]\npassword = 'x'", 2, "influxdb.username"},
      {"[influxdb]\ntoken = 'x'\ntoken_file = 'y'", 3, "keep one"},
      {"[devices.shed]", 1, "gaugeway scan"},
      {device + "name = 'x'", 2, R"("alias")"},
      {device + "rated = 1", 2, "nearest valid key"},
      {device + "series = 1.5", 2, "whole number"},
      {device + "alias = \"a\\nb\"", 2, "no control characters"},
      {device + "alias = 'a\\'", 2, "backslash"},
      {device + "alias = ''", 2, "1 to 64 bytes"},
      {device + "alias = 'C0:00:00:00:00:01'", 2, "not an address"},
      {device + "alias = 'a'\n[devices.'C0:00:00:00:00:0B']\nalias = 'A'", 4, "its own"},
      {device + "[devices.'c0:00:00:00:00:0a']", 2, "merge them"},
      {"battery.voltage_high_v = 4\n" + device + "voltage_critical_v = 5", 3, "must be below"},
      {"\nadapter = hci0", 2, R"(key = "text")"},
      {"adapter = \u201Chci0\u201D", 1, "curly quotes"},
      {"data_dir = \"C:\\data\"", 1, "single quotes"},
      {"debug = true\ndebug = true", 2, "once"},
      {"[devices.C0:00:00:00:00:0A]", 1, "A section starts like"},
      {"debug = true\n\n\ndata_dir = '#caf\xE9'\n", 4, "as UTF-8"},
      {"a" + std::string(300, '.') + "=1", 1, "shorten it"},
  };
  for (const auto& [text, line, remedy] : cases) {
    const std::string message = error(text);
    EXPECT_TRUE(has(message, fmt::format("g.toml:{}: ", line)) && has(message, remedy))
        << text << "\n"
        << message;
  }
}

TEST_F(Load, AWrongFlagOrVariableIsNamed) {
  EXPECT_TRUE(check_flags({{"influxdb-token-file", {"/missing"}}, {"debug", {"true"}}}));
  EXPECT_TRUE(check_flags({{"series", {"x"}}}).error().message.starts_with("--series must be"));
  environment["GAUGEWAY_SERIES"] = "x";
  EXPECT_TRUE(error().starts_with("GAUGEWAY_SERIES must be"));
}

TEST_F(Load, AnUnknownVariableIsOnlyAWarning) {
  environment["GAUGEWAY_TEST_BIN"] = "x";
  loaded();
  EXPECT_EQ(logged, "");
  environment["GAUGEWAY_INFLUX_TOKEN"] = "hunter2";
  EXPECT_FALSE(loaded().influx);
  EXPECT_TRUE(has(logged, "nearest one is GAUGEWAY_INFLUXDB_TOKEN") && !has(logged, "hunter2"));
}

TEST_F(Load, NoErrorRepeatsASecret) {
  write("etc/two", "t0p5ecret\nt0p5ecret");
  for (const std::string line :
       {"token = t0p5ecret", "token = \"t0p5ecret", "token = 't0p5ecret' t0p5ecret",
        "t0p5ecret==", "token = \"t0p5ecret\\n1\"", "token = ['t0p5ecret']", "tokn = 't0p5ecret'",
        "token = 7777777777777777777777", "token = 7777777e7777", "token = 0x7777777777777777777",
        "token = 7777", "token_file = 't0p5ecret'", "token_file = 'two'",
        "url = 'ftp://u:t0p5ecret@h'", "url = 'http://u:t0p5ecret@h:x'",
        "url = 'http://h/?p=t0p5ecret'", "url = 'http://u:1/t0p5ecret@h'",
        "url = 'http://u:t0p5ecret@h%a4'"}) {
    std::string message = error("[influxdb]\n" + line);
    ASSERT_TRUE(has(message, "g.toml:2: ")) << line << "\n" << message;
    for (size_t at = 0; (at = message.find(root)) != std::string::npos;) {
      message.erase(at, root.string().size());
    }
    EXPECT_FALSE(has(message, "t0") || has(message, "7777")) << message;
  }
}

TEST_F(Load, CredentialsInTheUrlAreMovedOutOfIt) {
  const auto settings = influx("influxdb.url = 'HTTPS://me:p%40ss@[::1]:99/db/'");
  EXPECT_EQ(settings.url, "https://[::1]:99/db");
  EXPECT_EQ(settings.username, "me");
  EXPECT_EQ(settings.password, "p@ss");
  given["influxdb-url"] = {"http://elsewhere"};
  EXPECT_FALSE(influx().username || influx().password);
}

TEST_F(Load, ASecretsFileIsReadOnlyIfItWinsAndIsWanted) {
  EXPECT_TRUE(has(error("influxdb.token_file = './token'"), "token: No such file"));
  with_secrets = false;
  EXPECT_FALSE(influx().token);
  with_secrets = true;
  environment["GAUGEWAY_INFLUXDB_TOKEN"] = "variable";
  EXPECT_EQ(influx().token, "variable");
  given["influxdb-token-file"] = {write("token", "\xEF\xBB\xBF file==\r\n\r\n")};
  EXPECT_EQ(influx().token, "file==");
  write("token", "\n");
  EXPECT_TRUE(has(error(), "is empty"));
  write("token", "\xFF\xFEt\0"s);
  EXPECT_EQ(influx().token, "t");
}

TEST_F(Load, AFileFromAnotherSystemReadsTheSameOrNamesItsEncoding) {
  for (const auto* text :
       {"\xEF\xBB\xBF# a\r\nmax_devices = 5\r\n\x1A", "# a\rmax_devices = 5\r"}) {
    EXPECT_EQ(loaded(text).radio.max_devices, 5U);
  }
  EXPECT_EQ(loaded("max_devices = 5 # caf\xE9\n").radio.max_devices, 5U);
  std::string wide;
  for (const char letter : "max_devices = 5\r\n"s) wide += {letter, '\0'};
  EXPECT_EQ(loaded(wide).radio.max_devices, 5U);
  EXPECT_EQ(loaded("\xFF\xFE" + wide).radio.max_devices, 5U);
  EXPECT_TRUE(has(error("\xFF\xFE" + wide + "x"), "UTF-16"));
}

TEST_F(Load, AnyDamageToAFileGivesAConfigurationOrALine) {
  const std::string sample =
      "version = 1\nallow = [\"C0:00:00:00:00:01\", ]\n[influxdb]\nurl = 'http://h'\n"
      "timeout = 1.5e1\n[devices]\n\"C0:00:00:00:00:01\" = { alias = \"\"\"a\"\"\", series = 0x2 "
      "}\n";
  ASSERT_EQ(error(sample), "");
  EXPECT_TRUE(rc::check([&] {
    for (size_t at = 0; at < sample.size(); at += 7) {
      std::string text = sample;
      text[(at + *rc::gen::arbitrary<uint8_t>()) % text.size()] =
          *rc::gen::elementOf("[]{}=.,'\"\\\n #-:0T\xC3"s);
      const std::string message = error(text);
      RC_ASSERT(message.empty() || has(message, "g.toml:"));
    }
  }));
}

TEST_F(Load, TheManualListsEverySettingAndItsExampleLoads) {
  const auto manual = read_text_file(DOCS "/configuration.md", 100'000);
  ASSERT_TRUE(manual);
  std::string pages;
  for (const auto& page : std::filesystem::directory_iterator(DOCS)) {
    if (const auto text = read_text_file(page, 100'000)) pages += *text;
  }
  for (const Setting& setting : settings()) {
    const std::string key = setting.is(Setting::kNoKey) ? "none" : "`" + setting.key() + "`";
    const std::string flag =
        setting.is(Setting::kNoFlag) ? "none" : fmt::format("`--{}`", setting.name);
    EXPECT_TRUE(has(pages, fmt::format("| {} | {} |", key, flag))) << setting.name;
  }
  const size_t start = manual->find("```toml\n") + 8;
  with_secrets = false;
  const Config config = loaded(manual->substr(start, manual->find("```", start) - start));
  EXPECT_TRUE(config.influx);
  EXPECT_EQ(config.devices.size(), 2U);
}

}  // namespace
}  // namespace gaugeway::config
