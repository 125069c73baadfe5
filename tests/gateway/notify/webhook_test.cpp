#include "notify/webhook.hpp"

#include <algorithm>

#include "base/manual_scheduler.hpp"
#include "gateway/notify/fixture.hpp"
#include "store/stage.hpp"

namespace gaugeway::notify {
namespace {

using sinks::Request;
using sinks::Response;
using Events = std::vector<std::string>;
using Server = std::function<Response(const Request&)>;

class ScriptedHttp final : public sinks::Http {
 public:
  ScriptedHttp(Scheduler& scheduler, Server server)
      : scheduler_(scheduler), server_(std::move(server)) {}

  void send(Request request, std::function<void(const Response&)> done) override {
    timer_ = scheduler_.after(10ms, [done, response = server_(request)] { done(response); });
  }
  void cancel() override { timer_.cancel(); }

 private:
  Scheduler& scheduler_;
  Server server_;
  Handle timer_;
};

class Webhook : public NotifyTest {
 protected:
  void start() {
    const auto serve = [this](const Request& request) {
      requests.push_back(request);
      Response response = server(request);
      const std::string& id = request.headers.at(0);
      if (response.status == 200) accepted.push_back(id.substr(id.rfind('/') + 1));
      return response;
    };
    sink = start_webhook(clock, std::make_unique<ScriptedHttp>(clock, serve), hook, site, *store,
                         *must(store->feed(kWebhookCursor, Feed::Content::kFindings)));
  }

  void restart() {
    sink.reset();
    must(store->commit());
    reopen();
    start();
  }

  void answer(int status) {
    server = [status](const Request&) { return Response{status}; };
  }

  /// What the server accepts from now until `time` has passed.
  Events run(Millis time = 1min) {
    sink->wake();
    clock.advance(time);
    return std::exchange(accepted, {});
  }

  Events after(const Finding& finding) {
    find(finding);
    return run();
  }

  sinks::WebhookSettings hook{.url = "http://user:secret@127.0.0.1:1/secret?secret"};
  ManualScheduler clock;
  Server server = [](const Request&) { return Response{200}; };
  std::vector<Request> requests;
  Events accepted;
  std::unique_ptr<sinks::Sink> sink;
};

TEST_F(Webhook, AnEpisodeIsToldAtItsStartEscalationAndEndAndNoRestartRepeatsAny) {
  start();
  for (const auto& [finding, event] :
       {std::pair(episode(0), "anomaly_started"),
        std::pair(episode(0, {}, "critical"), "anomaly_escalated"),
        std::pair(episode(0, 60'000, "critical"), "anomaly_ended")}) {
    EXPECT_EQ(after(finding), Events{event});
    restart();
    EXPECT_EQ(after(finding), Events{});
  }
  EXPECT_EQ(requests.back().body,
            R"({"version":1,"gateway":"here","device":"one","address":"C0:BA:00:00:00:01",)"
            R"("id":"c0ba00000001/temp_high/1700000000000/anomaly_ended","event":"anomaly_ended",)"
            R"("text":"Ended: one: temp high, at 2023-11-14 22:14 UTC, after 60 s",)"
            R"("anomaly":{"type":"temp_high","start":"2023-11-14T22:13:20.000Z",)"
            R"("end":"2023-11-14T22:14:20.000Z","severity":"critical","message":"it is hot"}})");
}

TEST_F(Webhook, AnEpisodeOfNoLengthIsOneEvent) {
  start();
  EXPECT_EQ(after(episode(5, 5)), Events{"anomaly_started"});
}

TEST_F(Webhook, CriticalOnlyStartsAnEpisodeWhenItBecomesCritical) {
  hook.critical_only = true;
  start();
  EXPECT_EQ(after(episode(0, 10)), Events{});
  EXPECT_EQ(after(episode(20)), Events{});
  EXPECT_EQ(after(episode(20, {}, "critical")), Events{"anomaly_started"});
  EXPECT_EQ(after(forecast(1, 3)), Events{"replace_soon"});
}

TEST_F(Webhook, ALongOutageWithRestartsLosesNoEpisodeAndIsLoggedRarely) {
  start();
  for (const int status : {0, 301, 401, 403, 404, 408, 429, 500, 503}) {
    answer(status);
    find(episode(status * 100));
    EXPECT_EQ(run(1h), Events{});
    EXPECT_EQ(after(episode(status * 100, status * 100 + 50)), Events{});
    EXPECT_NE(sink->status().problem, "");
    EXPECT_FALSE(has(sink->status().problem + sink->status().target, "secret"));
    restart();
  }
  EXPECT_LT(requests.size(), 9U * 61 * 4);
  EXPECT_LT(std::ranges::count(logged, '\n'), 9 * 10);
  EXPECT_FALSE(has(logged, "secret"));
  const std::string retried = requests.back().headers.at(0);
  requests.clear();
  answer(200);
  const Events events = run();
  ASSERT_EQ(events.size(), 18U);
  for (size_t i = 0; i < events.size(); ++i) {
    EXPECT_EQ(events[i], i % 2 == 0 ? "anomaly_started" : "anomaly_ended");
  }
  EXPECT_EQ(requests.front().headers.at(0), retried);
  EXPECT_EQ(sink->status().problem, "");
}

TEST_F(Webhook, RetryAfterIsKeptToButOnlyUpToFiveMinutes) {
  start();
  server = [](const Request&) { return Response{.status = 429, .retry_after = 24h}; };
  find(episode(0));
  run(4min);
  EXPECT_EQ(requests.size(), 1U);
  answer(200);
  EXPECT_EQ(run(2min), Events{"anomaly_started"});
}

TEST_F(Webhook, AnAlertThatAloneIsRefusedIsSetAsideAndTheNextGoes) {
  start();
  int64_t count = 0;
  for (const int status : {400, 413, 500}) {
    server = [status](const Request& request) {
      return Response{has(request.body.value(), "poison") ? status : 200};
    };
    find(episode(status, {}, "warning", "poison"));
    find(episode(status));
    EXPECT_EQ(run(5min), Events{"anomaly_started"}) << status;
    must(store->commit());
    const store::SinkProgress progress = must(store->sinks()).at(0);
    EXPECT_EQ(progress.set_aside, ++count);
    EXPECT_EQ(progress.backlog_findings, 0);
    EXPECT_TRUE(has(progress.last_refusal.value().text, "poison"));
  }
}

TEST_F(Webhook, ReplaceSoonComesOnceUntilTheForecastHasBeenFarOffForAWeek) {
  start();
  EXPECT_EQ(after(forecast(0, 31)), Events{});
  EXPECT_EQ(after(forecast(1, 30)), Events{"replace_soon"});
  EXPECT_TRUE(has(requests.back().body.value(), R"("replace_date":"2023-12-15T22:13:20.000Z")"));
  restart();
  int64_t day = 1;
  for (const double days : {30, 45, 45, 45, 45, 45, 45, 45, 45, 20, 500, 500, 20}) {
    EXPECT_EQ(after(forecast(++day, days)), Events{}) << day;
  }
  EXPECT_EQ(after(forecast(day + 7, 500)), Events{});
  EXPECT_EQ(after(forecast(day + 8, 10)), Events{"replace_soon"});
}

TEST_F(Webhook, WornOutHealthGivesReplaceSoonOnlyWhereThereIsNoForecast) {
  start();
  find(forecast(0, 500), 2);
  find(health(1, "replace"), 2);
  EXPECT_EQ(after(health(1, "fair")), Events{});
  EXPECT_EQ(after(health(2, "replace")), Events{"replace_soon"});
  EXPECT_EQ(after(health(3, "replace")), Events{});
  EXPECT_EQ(after(forecast(4, 0)), Events{});
}

TEST_F(Webhook, OverAnOldStoreItTellsOnlyWhatStillStands) {
  for (int64_t i = 0; i < 600; ++i) store->put_finding(1, episode(10 * i, 10 * i + 5));
  for (int day = 0; day < 20; ++day) store->put_finding(1, forecast(day, day % 10 * 100));
  find(episode(9000));
  find(episode(9000), 2);
  find(forecast(1, 0), 2);
  start();
  EXPECT_EQ(run(), Events{"anomaly_started"});
  EXPECT_EQ(after(episode(9000, 9500)), Events{"anomaly_ended"});
}

TEST_F(Webhook, AnImportedLogsEndedEpisodesAreNotToldEvenAfterARestart) {
  start();
  store::Stage stage(*store, store->devices().at(1));
  stage.put_finding(episode(0, 10));
  stage.put_finding(forecast(1, 5));
  stage.put_finding(forecast(2, 4));
  must(store->adopt(stage.finish({}), false));
  restart();
  EXPECT_EQ(run(), Events{"replace_soon"});
  EXPECT_TRUE(has(requests.back().body.value(), R"("remaining_days":4)"));
}

TEST_F(Webhook, FindingsThatAreNotSentFixNoTimes) {
  start();
  append(3);
  EXPECT_EQ(after(forecast(0, 500)), Events{});
  EXPECT_EQ(store->series(1).settled(), 0);
  after(episode(0));
  EXPECT_EQ(store->series(1).settled(), 3);
}

TEST_F(Webhook, MarkupAndMentionsInANameAreInertInTheTextAndExactInTheField) {
  rename("<!here> @all *a* [b](c.io) \"\n");
  start();
  after(episode(0));
  const std::string body = requests.back().body.value();
  EXPECT_TRUE(has(body, R"("device":"<!here> @all *a* [b](c.io) \"?")")) << body;
  EXPECT_TRUE(has(body, R"("Warning: ＜！here＞ ＠all ＊a＊ ［b］(c．io) \"?: it is hot)")) << body;
}

TEST_F(Webhook, StoppingDuringAnOutageEndsAtOnceAndKeepsTheAlert) {
  start();
  answer(503);
  after(episode(0));
  bool stopped = false;
  sink->stop([&stopped] { stopped = true; });
  clock.advance(3s);
  EXPECT_TRUE(stopped);
  answer(200);
  start();
  EXPECT_EQ(run(), Events{"anomaly_started"});
}

}  // namespace
}  // namespace gaugeway::notify
