#include "notify/state_board.hpp"

#include "gateway/notify/fixture.hpp"

namespace gaugeway::notify {
namespace {

using Summary = std::vector<std::string>;

class Board : public NotifyTest {
 protected:
  Board() {
    append(1);
    append(1, 2);
    topic = board.follow(10).at(0);
  }

  /// "state", "online", "offline" or an entity's key for each message that is due.
  Summary after(Millis time) {
    now += time;
    Summary summary;
    for (const MqttMessage& message : board.due({Instant{now}, kStart + now.count()}, 100)) {
      const std::filesystem::path path = message.topic;
      if (path.filename() == "state") state = message.payload;
      summary.push_back(path.filename() == "status"   ? message.payload
                        : path.filename() == "config" ? path.parent_path().filename().string()
                                                      : "state");
    }
    return summary;
  }

  void sample_at(Millis time) { append(1, 1, time.count() - 2000 * store->series(1).size()); }

  void hear(const std::string& from, Millis time, bool retained = false) {
    board.seen({topic,
                fmt::format(R"({{"gateway":"{}","time_ms":{}}})", from, kStart + time.count()),
                retained});
  }

  sinks::MqttSettings mqtt{.discovery = false};
  bool hears = true;
  StateBoard board{mqtt, site, *store, [this] { return hears; }};
  Millis now{0};
  std::string topic;
  std::string state;
};

TEST_F(Board, AStateWaitsForTheIntervalUnlessAnAlarmChanges) {
  EXPECT_EQ(after(0s), (Summary{"state", "online"}));
  append(1);
  EXPECT_EQ(after(2s), Summary{});
  EXPECT_EQ(board.next_due(), Instant{30s});
  EXPECT_EQ(after(28s), Summary{"state"});
  find(episode(0));
  EXPECT_EQ(after(1s), Summary{"state"});
  EXPECT_TRUE(has(state, R"("alarm":true,"critical":false,"alarms":["temp_high"])"));
  EXPECT_EQ(after(1min), Summary{});
  EXPECT_EQ(board.next_due(), std::nullopt);
}

TEST_F(Board, TheReplaceDateCountsFromTheForecast) {
  find(forecast(0, 40));
  after(0s);
  EXPECT_TRUE(has(state, R"("replace_date":"2023-12-24T22:13:20.000Z","replace_soon":false)"));
  append(1);
  after(std::chrono::days{10});
  EXPECT_TRUE(has(state, R"("replace_date":"2023-12-24T22:13:20.000Z","replace_soon":true)"));
}

TEST_F(Board, WornOutHealthWithNoForecastIsReplaceSoon) {
  find(health(0, "replace"));
  after(0s);
  EXPECT_TRUE(has(state, R"("replace_soon":true)"));
}

TEST_F(Board, OldSamplesAreOfflineUntilTheHistoryHasCaughtUp) {
  EXPECT_EQ(after(24h), (Summary{"offline", "state"}));
  sample_at(12h);
  EXPECT_EQ(after(1min), Summary{"state"});
  sample_at(now);
  EXPECT_EQ(after(1s), (Summary{"state", "online"}));
}

TEST_F(Board, ASlowDeviceStaysOnlineUntilItIsSilentOrTheRadioIsDown) {
  after(0s);
  EXPECT_EQ(after(1h), Summary{});
  hears = false;
  EXPECT_EQ(after(1s), Summary{"offline"});
  hears = true;
  sample_at(now);
  EXPECT_EQ(after(1s), (Summary{"state", "online"}));
  find(episode(0, {}, "warning", "device_silent"));
  EXPECT_EQ(after(1s), (Summary{"offline", "state"}));
}

TEST_F(Board, AGatewayThatLostADeviceSaysNothingUntilItHasTheNewestSample) {
  after(0s);
  hear("there", 1min);
  find(episode(0, {}, "warning", "device_silent"));
  EXPECT_EQ(after(10min), Summary{});
  board.reset();
  board.follow(10);
  hear("there", 1min, true);
  EXPECT_EQ(after(10min), Summary{});
  find(episode(0, 5, "warning", "device_silent"));
  sample_at(now);
  EXPECT_EQ(after(1s), (Summary{"state", "online"}));
}

TEST_F(Board, AnOlderStateOrOneFromAWrongClockIsOverwrittenWithAllThatGoesWithIt) {
  after(0s);
  for (const Millis time : {Millis{-1min}, Millis{24h}}) {
    hear("there", time);
    EXPECT_EQ(after(30s), (Summary{"state", "online"}));
  }
}

TEST_F(Board, ItsOwnStateFromBeforeAKillIsNotReplacedByAnOlderOne) {
  hear("here", 8s, true);
  EXPECT_EQ(after(1h), Summary{"offline"});
}

TEST_F(Board, WhatIsNoStateIsIgnored) {
  for (const std::string& payload :
       {std::string(), std::string("[1]"), std::string(60'000, '['), std::string("\xFF"),
        std::string(R"({"gateway":1,"time_ms":1e99})")}) {
    board.seen({topic, payload, true});
  }
  EXPECT_EQ(after(0s), (Summary{"state", "online"}));
}

TEST_F(Board, EntitiesComeWithTheirFirstValueAndAgainWithANewName) {
  mqtt.discovery = true;
  EXPECT_EQ(after(0s), (Summary{"state", "online", "voltage_v", "alarm", "time"}));
  find(forecast(0, 40));
  EXPECT_EQ(after(30s), (Summary{"state", "remaining_days", "replace_date", "replace_soon"}));
  rename("other");
  EXPECT_EQ(after(1s).size(), 6U);
}

TEST(DeviceKey, NamesThatDifferGiveKeysThatDifferAndHaveNothingSpecialToMqtt) {
  std::set<std::string> keys;
  for (const char* name : {"a/b", "a%2Fb", "a_b", "a+b", "a#b", "a b", "$a", "a\nb", "a?b", "é"}) {
    const std::string key = device_key({.name = name});
    EXPECT_EQ(key.find_first_of("/+#$ \n\xC3"), std::string::npos) << key;
    EXPECT_TRUE(keys.insert(key).second) << key;
  }
}

}  // namespace
}  // namespace gaugeway::notify
