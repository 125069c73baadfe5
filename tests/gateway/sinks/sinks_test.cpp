// Line protocol, and the sink's policy on a simulated clock.

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/log.hpp"
#include "base/manual_scheduler.hpp"
#include "memory_feed.hpp"
#include "sinks/influx.hpp"
#include "sinks/line_protocol.hpp"

namespace gaugeway::sinks {
namespace {

using namespace std::chrono_literals;

template <typename Data>
std::string line_of(std::string_view device, const Data& data) {
  std::string out;
  append_line(out, device, data);
  return out;
}

/// Splits at each `separator` that is neither escaped nor, if `quotes`, in a string.
std::vector<std::string> split(std::string_view text, char separator, bool quotes = false) {
  std::vector<std::string> parts(1);
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == separator && !quoted) {
      parts.emplace_back();
      continue;
    }
    if (text[i] == '"' && quotes) quoted = !quoted;
    if (text[i] == '\\') parts.back() += text[i++];
    parts.back() += text.at(i);
  }
  return parts;
}

TEST(LineProtocol, WholeNumbersInFloatFieldsStayFloats) {
  Record record;
  record.sample = {{1700000000123, 5},
                   3000,
                   -5,
                   10000,
                   -20,
                   22000,
                   9900,
                   7U,
                   0U,
                   protocol::PowerState::kCharging};
  EXPECT_EQ(line_of("a", record),
            "battery_telemetry,device=a voltage_v=3.0,voltage_mv=3000i,temperature_c=-0.05,"
            "soc_pct=100.0,current_ma=-0.2,coulomb_mah=220.0,soh_pct=99.0,power_state=5i,"
            "status_flags=0i,cycle_count=7i 1700000000123\n");
}

TEST(LineProtocol, UnknownFieldsAreLeftOutAndNoFieldMeansNoLine) {
  Record record;
  EXPECT_EQ(line_of("a,", record), "");
  record.sample.status_flags = 3;
  EXPECT_EQ(line_of("", record), "battery_telemetry,device=? status_flags=3i 0\n");
  EXPECT_EQ(line_of("a", Finding{"rul", "", {}, {}, {{"x", std::nan("")}, {"y", HUGE_VAL}}}), "");
}

TEST(LineProtocol, AFindingsDurationComesFromTheClockThatNeverSteps) {
  Finding finding{"anomaly", "hot", {9000, 100}, {}, {{"n", int64_t{2}}, {"x", 2.0}, {"on", true}}};
  EXPECT_EQ(line_of("a", finding), "battery_anomaly,device=a,type=hot n=2i,x=2,on=true 9000\n");
  finding = {"cycle", "", {9000, 100}, analytics::Moment{50, 1600}, {{"duration_s", 1.0}}};
  EXPECT_EQ(line_of("a", finding), "battery_cycle,device=a end_ms=50i,duration_s=1.5 9000\n");
}

TEST(LineProtocol, NoTextAddsALineATagOrAField) {
  EXPECT_TRUE(rc::check([] {
    const auto text = *rc::gen::container<std::string>(
        rc::gen::oneOf(rc::gen::elementOf(std::string("\\\", =\n\r")), rc::gen::arbitrary<char>()));
    const auto line = line_of(text, Finding{"k", text, {7, 0}, {}, {{"s", text}, {"t", true}}});
    RC_ASSERT(line.find_first_of("\r\n") == line.size() - 1);
    const std::string series = split(line, ' ').front();
    const auto tags = split(series, ',');
    RC_ASSERT(tags.size() == (text.empty() ? 2U : 3U));
    RC_ASSERT(split(tags[1], '=').size() == 2U);
    const auto rest = split(line.substr(series.size() + 1), ' ', true);
    RC_ASSERT(rest.size() == 2U && rest[1] == "7\n");
    const auto fields = split(rest[0], ',', true);
    RC_ASSERT(fields.size() == 2U && fields[1] == "t=true");
  }));
}

/// A sink whose every request takes `latency` and is answered by `server`.
struct Rig {
  class Transport final : public Http {
   public:
    explicit Transport(Rig& rig) : rig_(rig) {}

    void send(Request request, std::function<void(const Response&)> done) override {
      timer_ = rig_.clock.after(rig_.latency, [&rig = rig_, body = request.body.value_or(""),
                                               done] { done(rig.answer(body)); });
    }
    void cancel() override { timer_.cancel(); }

   private:
    Rig& rig_;
    Handle timer_;
  };

  Rig() {
    log::redirect([this](log::Level, std::string_view text) { logged.emplace_back(text); });
  }
  ~Rig() { log::redirect({}); }

  void start(int points = 0) {
    for (int i = 0; i < points; ++i) feed.add("cell", i);
    sink = start_influx(clock, std::make_unique<Transport>(*this), settings, feed);
  }

  Response answer(const std::string& body) {
    requests.push_back(clock.now());
    Response response = server(body);
    if (response.status != 204) return response;
    for (const std::string& line : split(body, '\n')) {
      if (!line.empty()) stored.insert(line);
    }
    return response;
  }

  void refuse(const std::string& part, const Response& response) {
    server = [=](const std::string& body) {
      return body.find(part) == std::string::npos ? Response{204} : response;
    };
  }

  ManualScheduler clock;
  MemoryFeed feed;
  InfluxSettings settings{.url = "http://unused.invalid"};
  Millis latency = 1ms;
  std::function<Response(const std::string&)> server = [](const auto&) { return Response{204}; };
  std::vector<Instant> requests;
  std::multiset<std::string> stored;
  std::vector<std::string> logged;
  std::unique_ptr<Sink> sink;
};

Response down() {
  return {.body = "refused", .failure = Response::Failure::kNetwork, .sent = false};
}

TEST(Sink, ADayOfOutageCostsFewRequestsAndLogLinesAndEndsWithin30Seconds) {
  Rig rig;
  rig.refuse("", down());
  rig.start(12'000);
  for (int i = 0; i < 86'400; ++i) {
    rig.clock.advance(1s);
    rig.sink->wake();
  }
  std::set<Millis> gaps;
  for (size_t i = 10; i < rig.requests.size(); ++i) {
    gaps.insert(rig.requests[i] - rig.requests[i - 1]);
  }
  EXPECT_LT(rig.requests[1] - rig.requests[0], 1s);
  EXPECT_GE(*gaps.begin(), 15s);
  EXPECT_LE(*gaps.rbegin(), 30s + rig.latency);
  EXPECT_GT(gaps.size(), 100U);
  EXPECT_LE(rig.logged.size(), 24U * 6);
  EXPECT_EQ(rig.feed.takes, 0U);
  EXPECT_FALSE(rig.sink->status().last_success);

  rig.refuse("nothing", {});
  rig.clock.advance(30s + 10 * rig.latency);
  EXPECT_EQ(rig.stored.size(), 12'000U);
  EXPECT_EQ(rig.sink->status().problem, "");
  EXPECT_TRUE(rig.sink->status().last_success);
  EXPECT_TRUE(rig.logged.back().starts_with("writing to"));
}

TEST(Sink, RetryAfterIsCappedAndNotCutShortByAStop) {
  Rig rig;
  rig.refuse("cell", {.status = 429, .retry_after = 24h});
  rig.start(1);
  rig.clock.advance(299s);
  EXPECT_EQ(rig.feed.given_back.size(), 1U);
  rig.clock.advance(2s);
  bool stopped = false;
  rig.sink->stop([&] { stopped = true; });
  rig.clock.advance(10ms);
  EXPECT_TRUE(stopped);
  EXPECT_EQ(rig.feed.given_back, (std::vector{false, false}));
}

TEST(Sink, AWriteThatNeverLeftMayBeRestampedButNotOneThatWasSplit) {
  Rig rig;
  rig.refuse("cell", down());
  rig.start(4);
  rig.clock.advance(100ms);
  EXPECT_EQ(rig.feed.given_back, std::vector{false});
  rig.server = [](const std::string& body) {
    if (std::ranges::count(body, '\n') > 2) return Response{413};
    return body.ends_with(" 3\n") ? down() : Response{204};
  };
  rig.clock.advance(600ms);
  EXPECT_EQ(rig.feed.given_back, (std::vector{false, true}));
}

TEST(Sink, NewDataIsSentOnAWakeAndInTimeWithoutOne) {
  Rig rig;
  rig.start();
  rig.clock.advance(1h);
  EXPECT_EQ(rig.requests.size(), 2U);
  rig.feed.add("cell", 1);
  rig.sink->wake();
  rig.clock.advance(rig.latency);
  EXPECT_EQ(rig.stored.size(), 1U);
  rig.feed.add("cell", 2);
  rig.clock.advance(6s);
  EXPECT_EQ(rig.stored.size(), 2U);
}

TEST(Sink, AStoreThatCannotBeReadIsReportedAndTriedAgain) {
  Rig rig;
  rig.feed.broken = true;
  rig.start(3);
  rig.clock.advance(1min);
  EXPECT_NE(rig.sink->status().problem.find("disk I/O error"), std::string::npos);
  rig.feed.broken = false;
  rig.clock.advance(1min);
  EXPECT_EQ(rig.stored.size(), 3U);
}

TEST(Sink, AStopDeliversWhatIsWaitingAndThenDoesNothingMore) {
  Rig rig;
  rig.start();
  rig.clock.advance(1s);
  rig.feed.add("cell", 1);
  int stops = 0;
  rig.sink->stop([&] { ++stops; });
  EXPECT_EQ(stops, 0);
  rig.clock.advance(10ms);
  EXPECT_EQ(stops, 1);
  rig.feed.add("cell", 2);
  rig.sink->wake();
  rig.clock.advance(1h);
  EXPECT_EQ(stops, 1);
  EXPECT_EQ(rig.stored.size(), 1U);
}

TEST(Sink, AStopGivesBackAStalledWriteAfterThreeSeconds) {
  Rig rig;
  rig.latency = 10s;
  rig.start(1);
  rig.clock.advance(21s);
  bool stopped = false;
  rig.sink->stop([&] { stopped = true; });
  rig.clock.advance(3s);
  EXPECT_TRUE(stopped);
  rig.clock.advance(1h);
  EXPECT_EQ(rig.feed.given_back, std::vector{true});
  EXPECT_TRUE(rig.stored.empty());
}

TEST(Sink, ALinkTooSlowForAWholeBatchGetsSmallerOnes) {
  Rig rig;
  rig.server = [](const std::string& body) {
    return body.size() > 40'000 ? Response{.failure = Response::Failure::kTimeout} : Response{204};
  };
  rig.start(6000);
  rig.clock.advance(1min);
  EXPECT_EQ(rig.stored.size(), 6000U);
}

TEST(Sink, ABatchRefusedInUnknownWordsWaitsUntilANewerLineIsTaken) {
  Rig rig;
  rig.settings.batch_size = 100;
  rig.refuse("cell", {400, "no"});
  rig.start(100);
  rig.clock.advance(1h);
  EXPECT_EQ(rig.feed.queue.size(), 100U);
  EXPECT_LT(rig.requests.size(), 60U * 4 * 8);
  EXPECT_EQ(std::ranges::count(rig.feed.given_back, true), 0);
  rig.feed.add("good", 1);
  rig.clock.advance(1min);
  EXPECT_EQ(std::set(rig.stored.begin(), rig.stored.end()).size(), 1U);
  EXPECT_EQ(rig.feed.aside_count, 100U);
  EXPECT_TRUE(rig.feed.queue.empty());
}

TEST(Sink, AProxyThatBreaksInTheMiddleOfABatchSetsNothingAside) {
  Rig rig;
  rig.server = [&rig](const std::string& body) {
    if (std::ranges::count(body, '\n') > 500) return Response{413};
    return Response{rig.stored.empty() ? 204 : 400};
  };
  rig.start(1000);
  rig.clock.advance(10min);
  EXPECT_EQ(rig.feed.aside_count, 0U);
  EXPECT_EQ(rig.feed.queue.size(), 1000U);
}

TEST(Sink, AConflictInOneFieldSparesEveryLineWithoutIt) {
  Rig rig;
  for (int i = 0; i < 5000; ++i) {
    rig.feed.add("cell", i, i % 1000 == 17 ? std::nullopt : std::optional(9000));
  }
  rig.refuse("soh_pct", {400, "invalid column type for column 'soh_pct'"});
  rig.start();
  rig.clock.advance(1min);
  EXPECT_EQ(rig.stored.size(), 5U);
  EXPECT_EQ(rig.feed.aside_count, 4995U);
  EXPECT_LT(rig.requests.size(), 100U);
}

TEST(Sink, AQuotedLineCannotPassForAPartialWrite) {
  Rig rig;
  rig.feed.add("bad", 9);
  rig.refuse("bad", {400, "unable to parse 'x message=\"partial write\"': bad"});
  rig.start(3);
  rig.clock.advance(1min);
  EXPECT_EQ(rig.stored.size(), 3U);
}

TEST(Sink, EveryLineIsStoredOnceOrSetAsideAndFewBadOnesSpareAllOthers) {
  EXPECT_TRUE(rc::check([] {
    Rig rig;
    const int good_odds = *rc::gen::element(1, 3, 60, 300);
    const auto odds = *rc::gen::container<std::vector<int>>(
        200, rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, good_odds + 1)));
    for (size_t i = 0; i < odds.size(); ++i) {
      rig.feed.add(odds[i] == 0 ? "bad" : "cell", static_cast<int64_t>(i));
    }
    const auto most = *rc::gen::element(7, 64, 1000);
    rig.server = [most](const std::string& body) {
      if (std::ranges::count(body, '\n') > most) return Response{413};
      return body.find("bad") == std::string::npos ? Response{204} : Response{400, "on line 1"};
    };
    rig.start();
    rig.clock.advance(2s);

    std::multiset<std::string> all = rig.stored;
    for (const std::string& line : split(rig.feed.aside, '\n')) {
      if (!line.empty()) all.insert(line);
    }
    RC_ASSERT(all.size() == odds.size());
    RC_ASSERT(std::set(all.begin(), all.end()).size() == odds.size());
    RC_ASSERT(rig.feed.aside_count + rig.stored.size() == odds.size());
    const auto bad = static_cast<size_t>(std::ranges::count(odds, 0));
    RC_ASSERT(bad >= 8U || rig.feed.aside_count == bad);
  }));
}

}  // namespace
}  // namespace gaugeway::sinks
