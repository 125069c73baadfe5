#include "query/reports.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>
#include <nlohmann/json.hpp>
#include <random>

#include "analytics/rig.hpp"
#include "query/assessed.hpp"

namespace gaugeway::query {
namespace {

using analytics::measure;
using analytics::Script;
using nlohmann::json;
using Report = Result<std::string> (*)(Source&, const Request&);

constexpr Report kReports[] = {health, rul, cycles, anomalies};

class MemorySource : public Source {
 public:
  /// The script feeds the new device.
  Script add(const std::string& name, const analytics::Battery& battery = {},
             bool simulated = false) {
    const auto id = static_cast<int64_t>(held_.size());
    const auto address = Address::parse(fmt::format("C0:BA:00:00:00:{:02X}", id));
    Held& held = held_.emplace_back(Held{{id, name, address, battery, simulated}, {battery, 80}});
    Script script([&held](const analytics::Sample& sample) {
      std::vector<Finding> news;
      held.state.add(sample, news);
      for (const Finding& each : news) {
        std::erase_if(held.findings, [&each](const Finding& old) {
          return old.kind == each.kind && old.type == each.type && old.start == each.start;
        });
        held.findings.push_back(each);
      }
    });
    script.interval_s = 120;
    return script;
  }

  Result<std::vector<Device>> devices() override {
    std::vector<Device> out;
    out.reserve(held_.size());
    for (const Held& held : held_) out.push_back(held.device);
    return out;
  }

  Result<analysis::DeviceAnalysis> analysis(const Device& device) override {
    loaded += device.name + ' ';
    if (device.name == "damaged") return Error{"the store is damaged"};
    return analysis::DeviceAnalysis::restore(held_.at(device.id).state.save(), device.battery, 80)
        .value();
  }

  Result<std::vector<Finding>> findings(const Device& device, std::string_view kind,
                                        int64_t since_wall_ms) override {
    auto out = held_.at(device.id).findings;
    std::erase_if(out, [&](const Finding& each) {
      return each.kind != kind || (each.end && each.end->wall_ms < since_wall_ms);
    });
    return out;
  }

  std::string loaded;

 private:
  struct Held {
    Device device;
    analysis::DeviceAnalysis state;
    std::vector<Finding> findings;
  };
  std::deque<Held> held_;
};

class Reports : public testing::Test {
 protected:
  /// A 1000 mAh cell that loses `mah` in each cycle of 2.5 hours.
  Script fading(const std::string& name, int count, double mah, bool simulated = false) {
    Script script = source_.add(name, {.rated_mah = 1000}, simulated);
    for (int i = 0; i < count; ++i) script.cycle(1000 - mah * i);
    request_.now_wall_ms = Script::kEpochMs + std::llround(1000 * script.now_s);
    return script;
  }

  std::string text(Report report, const std::optional<std::string>& device = {},
                   bool as_json = false) {
    request_.device = device;
    request_.json = as_json;
    const auto result = report(source_, request_);
    return result ? *result : "error: " + result.error().message;
  }

  json object(Report report, const std::optional<std::string>& device = {}) {
    return json::parse(text(report, device, true));
  }

  MemorySource source_;
  Request request_;
};

testing::AssertionResult has(const std::string& text, std::string_view part) {
  return testing::AssertionResult(text.find(part) != std::string::npos) << text;
}

TEST_F(Reports, AnEmptyStoreIsNoFailure) {
  for (const Report report : kReports) {
    EXPECT_TRUE(has(text(report), "No devices yet"));
    EXPECT_EQ(text(report, {}, true), "{\"devices\":[]}\n");
  }
}

TEST_F(Reports, ADeviceIsChosenByNameOrAddressAndAMissListsTheNames) {
  source_.add("one");
  source_.add("two");
  EXPECT_EQ(object(health, "two").at("address"), "C0:BA:00:00:00:01");
  EXPECT_EQ(object(health, "c0:ba:00:00:00:01").at("device"), "two");
  for (const Report report : kReports) {
    EXPECT_EQ(text(report, "three"), "error: there is no device \"three\": choose from one, two");
  }
}

TEST_F(Reports, WithNoDataEveryKeyIsThereAndTheAnswerSaysWhatItNeeds) {
  source_.add("new");
  const json state = object(health, "new");
  EXPECT_EQ(state.at("status"), "not_enough_data");
  for (const char* key : {"score", "soh_pct", "trend"}) EXPECT_TRUE(state.at(key).is_null()) << key;
  const json life = object(rul, "new");
  for (const char* key : {"current_health", "remaining_cycles", "remaining_days", "cycles_at_eol",
                          "cycles_at_eol_low", "cycles_at_eol_high"}) {
    EXPECT_TRUE(life.at(key).is_null()) << key;
  }
  EXPECT_TRUE(has(text(health), "new needs "));
  EXPECT_EQ(object(cycles, "new").at("cycles"), json::array());
  EXPECT_EQ(text(anomalies, "new"), "No samples yet, so nothing was checked.\n");
}

TEST_F(Reports, HealthAndLifeFollowTheFadeAndTheThreshold) {
  fading("cell", 12, 10);
  const json state = object(health, "cell");
  EXPECT_EQ(state.at("soh_pct"), 90);
  EXPECT_EQ(state.at("trend"), "declining");
  EXPECT_EQ(state.at("basis"), "measured_capacity");
  const json life = object(rul, "cell");
  EXPECT_EQ(life.at("current_cycles"), 12);
  EXPECT_NEAR(life.at("cycles_at_eol"), 21, 3);
  EXPECT_LT(life.at("cycles_at_eol_low"), 21);
  EXPECT_GT(life.at("cycles_at_eol_high"), 21);
  const auto end_ms = parse_time(life.at("eol_time").get<std::string>());
  EXPECT_NEAR(static_cast<double>(end_ms.value() - request_.now_wall_ms) / 9e6, 9, 3);
  EXPECT_TRUE(has(text(rul, "cell"), "90.0% after 12 cycles"));
  EXPECT_TRUE(has(text(health, "cell"), "lithium-ion (inferred from the voltage), 1000 mAh"));

  request_.eol_threshold_pct = 95;
  EXPECT_EQ(object(rul, "cell").at("status"), "end_of_life");
  EXPECT_EQ(object(health, "cell").at("status"), "replace");
}

TEST_F(Reports, TheFleetIsRankedByWhoNeedsReplacingFirst) {
  source_.add("unknown");
  fading("flat", 10, 0, true);
  source_.add("coin").hold(7200, measure(2.9, 0.05, 25, 50));
  fading("fast", 10, 15);
  fading("dead", 10, 40);
  for (const Report report : {health, rul}) {
    std::string order;
    const json answer = object(report);
    for (const json& each : answer.at("devices"))
      order += each.at("device").get<std::string>() + ' ';
    EXPECT_EQ(order, "dead fast coin flat unknown ");
    const std::string table = text(report);
    EXPECT_TRUE(table.starts_with("Replace dead now.")) << table;
    EXPECT_LT(table.rfind("dead"), table.find("fast"));
    EXPECT_TRUE(has(table, "flat (simulated)"));
  }
}

TEST(Ranking, EveryMixOfStatusesKeepsOneOrder) {
  using analytics::HealthStatus;
  using analytics::LifeStatus;
  std::vector<Assessed> ranked;
  const auto add = [&ranked](HealthStatus state, std::optional<double> score, LifeStatus life,
                             std::optional<double> days = {}, int64_t silent_days = 0) {
    Assessed each{.device = {.id = std::ssize(ranked)}, .last_wall_ms = -86'400'000 * silent_days};
    each.health = {.status = state, .score = score};
    each.life = {.status = life, .remaining_cycles = 40};
    if (days) each.life.remaining_days = {*days, *days, *days};
    ranked.push_back(each);
  };
  add(HealthStatus::kReplace, 50, LifeStatus::kNotEnoughData);
  add(HealthStatus::kReplace, 60, LifeStatus::kEndOfLife, 0);
  add(HealthStatus::kReplace, 70, LifeStatus::kNoFade);
  add(HealthStatus::kFair, 81, LifeStatus::kEndOfLife);
  add(HealthStatus::kGood, 95, LifeStatus::kOk, 100, 200);
  add(HealthStatus::kReplace, 8, LifeStatus::kOk, 5);
  add(HealthStatus::kGood, 92, LifeStatus::kOk, 20);
  add(HealthStatus::kFair, 85, LifeStatus::kOk);
  add(HealthStatus::kFair, 82, LifeStatus::kOk, 100);
  add(HealthStatus::kFair, 83, LifeStatus::kNotEnoughData);
  add(HealthStatus::kFair, 88, LifeStatus::kNoFade);
  add(HealthStatus::kGood, 91, LifeStatus::kOk, 2000);
  add(HealthStatus::kGood, 93, LifeStatus::kNoFade);
  add(HealthStatus::kGood, 99, LifeStatus::kNotEnoughData);
  add(HealthStatus::kNotEnoughData, {}, LifeStatus::kNotEnoughData);

  std::mt19937 random(GTEST_FLAG_GET(random_seed));
  for (int round = 0; round < 200; ++round) {
    std::vector<Assessed> fleet = ranked;
    std::ranges::shuffle(fleet, random);
    fleet.resize(2 + round % (ranked.size() - 1));
    rank(fleet, 0);
    ASSERT_TRUE(
        std::ranges::is_sorted(fleet, {}, [](const Assessed& each) { return each.device.id; }));
  }
}

TEST_F(Reports, OneDeviceLoadsOnlyThoseThatMayBeOfItsModel) {
  fading("cell", 12, 10);
  source_.add("twin", {.rated_mah = 1000});
  source_.add("unknown");
  source_.add("larger", {.rated_mah = 11000});
  source_.add("named", {.model = "other"});
  source_.add("iron", {.chemistry = analytics::Chemistry::kLfp});
  for (const Report report : {health, rul, anomalies}) {
    source_.loaded.clear();
    text(report, "cell");
    EXPECT_EQ(source_.loaded, "cell twin unknown ");
  }
}

TEST_F(Reports, AForecastThatHasRunOutGivesNoDate) {
  fading("cell", 12, 10);
  EXPECT_TRUE(text(rul, "cell").starts_with("Replace cell in about"));
  request_.now_wall_ms += int64_t{100} * 86'400'000;
  EXPECT_TRUE(has(text(rul, "cell"), "left at its last sample, on 2026-01-02"));
  for (const Report report : {health, rul}) EXPECT_TRUE(has(text(report), "check now"));
  const json life = object(rul, "cell");
  EXPECT_TRUE(life.at("eol_time").is_null());
  EXPECT_EQ(life.at("overdue"), true);
  request_.eol_threshold_pct = 95;
  EXPECT_TRUE(has(text(rul, "cell"), "Replace cell now: it has passed its end of life."));
}

TEST_F(Reports, ACellThatFadesFarFasterThanItsModelIsAnOutlierWithNoDaemon) {
  for (const char* name : {"a", "b", "c"}) fading(name, 10, 1);
  fading("odd", 10, 15);
  EXPECT_EQ(object(anomalies, "odd").at("anomalies").at(0).at("type"), "model_outlier");
  EXPECT_TRUE(object(anomalies, "a").at("anomalies").empty());
}

TEST_F(Reports, AnomaliesBeforeTheWindowAreCountedRatherThanDenied) {
  Script script = source_.add("cell");
  script.hold(1200, measure(3.9, 0, -5));
  script.hold(7200, measure(3.9, 0, 3));
  request_.now_wall_ms = Script::kEpochMs + 8'400'000;
  request_.window = std::chrono::minutes(10);
  EXPECT_TRUE(has(text(anomalies), "1 anomaly lies before the window, the latest on 2026-01-01"));
  EXPECT_EQ(object(anomalies, "cell").at("before_window"), 1);
}

TEST_F(Reports, ACoinCellWithDaysLeftComesAfterABatteryThatIsPastItsEnd) {
  source_.add("coin").hold(7200, measure(2.6, 0.05, 25, 8));
  fading("dead", 10, 40);
  const json devices = object(rul).at("devices");
  EXPECT_EQ(devices.at(0).at("device"), "dead");
  EXPECT_GT(devices.at(1).at("remaining_days"), 0);
}

TEST_F(Reports, OnlyRealCellsOfTheSameModelTeachARealOne) {
  fading("young", 8, 10);
  fading("imaginary", 30, 10, true);
  Script other = source_.add("other", {.rated_mah = 1000, .model = "other"});
  for (int i = 0; i < 30; ++i) other.cycle(1000 - 10 * i);
  EXPECT_EQ(object(rul, "young").at("peers"), 0);
  fading("old", 30, 10);
  EXPECT_EQ(object(rul, "young").at("peers"), 1);
}

TEST_F(Reports, ADischargeInProgressIsListedAsIncomplete) {
  Script script = fading("cell", 2, 0);
  script.hold(1800, measure(3.9, 500));
  const json answer = object(cycles, "cell");
  EXPECT_EQ(answer.at("total_cycles"), 3);
  EXPECT_EQ(answer.at("equivalent_full_cycles"), 2.25);
  const json& list = answer.at("cycles");
  ASSERT_EQ(list.size(), 3);
  EXPECT_EQ(list[0].at("start"), "2026-01-01T00:10:00.000Z");
  EXPECT_EQ(list[0].at("complete"), true);
  EXPECT_EQ(list[2].at("complete"), false);
  EXPECT_EQ(list[2].at("discharge_mah"), 250);
  EXPECT_TRUE(has(text(cycles, "cell"), "in progress"));
  EXPECT_TRUE(has(text(cycles), "in progress"));
}

TEST_F(Reports, TheWindowRestrictsWhatIsConsidered) {
  fading("cell", 12, 10);
  request_.window = std::chrono::hours(5);
  EXPECT_EQ(object(cycles, "cell").at("total_cycles"), 2);
  EXPECT_EQ(object(cycles, "cell").at("discharged_mah"), 1790);
  EXPECT_EQ(object(rul, "cell").at("status"), "not_enough_data");
  EXPECT_EQ(object(health, "cell").at("soh_pct"), 90);
  request_.window = std::chrono::minutes(5);
  EXPECT_EQ(object(health, "cell").at("status"), "not_enough_data");
}

TEST_F(Reports, AnOngoingEpisodeHasNoEndAndOutlastsAnyWindow) {
  Script script = source_.add("cell");
  script.hold(1200, measure(3.9, 0, -5));
  script.sweep(7200, [](double x) { return measure(3.9, 0, 70 * x); });
  request_.now_wall_ms = Script::kEpochMs + 8'400'000;
  const json list = object(anomalies, "cell").at("anomalies");
  ASSERT_EQ(list.size(), 2);
  EXPECT_EQ(list[0].at("type"), "temp_low");
  EXPECT_EQ(list[0].at("end"), "2026-01-01T00:24:00.000Z");
  EXPECT_EQ(list[1].at("severity"), "critical");
  EXPECT_EQ(list[1].at("value"), 70);
  EXPECT_TRUE(list[1].at("end").is_null());
  request_.window = std::chrono::minutes(1);
  EXPECT_EQ(object(anomalies, "cell").at("anomalies").size(), 1);
  EXPECT_TRUE(has(text(anomalies), "ongoing"));
}

TEST_F(Reports, AHostileNameStaysText) {
  const std::string name = "\x1b[2J\xff\n\xc2\x9b{}";
  source_.add(name).hold(1200, measure(3.9, 0, -5));
  for (const Report report : kReports) {
    for (const std::string& out :
         {text(report), text(report, name), text(report, "?"), text(report, name, true)}) {
      EXPECT_EQ(out.find_first_of("\x1b\xff\x9b"), std::string::npos) << out;
    }
  }
}

TEST_F(Reports, AnUnreadableDeviceFailsOnlyTheQueriesThatAskAboutIt) {
  source_.add("damaged");
  source_.add("sound");
  for (const Report report : kReports) {
    EXPECT_EQ(text(report), "error: the store is damaged");
    EXPECT_EQ(object(report, "sound").at("device"), "sound");
  }
}

}  // namespace
}  // namespace gaugeway::query
