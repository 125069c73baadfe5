#include "analysis/standing.hpp"

#include <gtest/gtest.h>

#include "analysis/findings.hpp"

namespace gaugeway::analysis {
namespace {

constexpr int64_t kDayMs = 86'400'000;
constexpr int64_t kNowMs = 20'000 * kDayMs;

Finding assessed(int64_t days_ago, std::vector<Field> fields) {
  const int64_t ms = kNowMs - days_ago * kDayMs;
  return {"", "", {ms, ms}, {}, std::move(fields)};
}

Standing forecast(int64_t days_ago, double days_left) {
  return {assessed(days_ago, {{"status", std::string("fair")}, {"score", 85.0}}),
          assessed(days_ago, {{"status", std::string("ok")}, {"remaining_days", days_left}})};
}

Finding summary(const Standing& standing, Heard heard = {kNowMs - kDayMs, kNowMs}) {
  return {.fields = summarise(standing, heard, kNowMs, std::chrono::days{30})};
}

TEST(Standing, TheDaysLeftRunDownWhileNoNewForecastComes) {
  EXPECT_EQ(field<int64_t>(summary(forecast(0, 40)), "replace"), 0);
  EXPECT_EQ(field<int64_t>(summary(forecast(15, 40)), "replace"), 1);
  EXPECT_EQ(field<double>(summary(forecast(15, 40)), "days_left"), 25);
  const Finding overdue = summary(forecast(50, 40));
  EXPECT_EQ(field<double>(overdue, "days_left"), 0);
  EXPECT_EQ(field<double>(overdue, "replace_order"), -10);
  EXPECT_EQ(field<int64_t>(overdue, "due_ms"), kNowMs - 10 * kDayMs);
}

TEST(Standing, AForecastLapsesWhenALaterAssessmentHasNone) {
  Standing changed = forecast(3, 1);
  changed.health = assessed(0, {{"status", std::string("good")}, {"score", 100.0}});
  EXPECT_EQ(field<int64_t>(summary(changed), "replace"), 0);
  EXPECT_EQ(field<double>(summary(changed), "days_left"), std::nullopt);
}

TEST(Standing, PrecedenceGoesToAForecastThenToHearingThenToTheLongerAcquaintance) {
  const auto precedence = [](const Standing& standing, int64_t first_days, int64_t last_days) {
    const Heard heard{kNowMs - first_days * kDayMs, kNowMs - last_days * kDayMs};
    return field<int64_t>(summary(standing, heard), "precedence").value();
  };
  const Standing known = forecast(0, 40);
  Standing lost = known;
  lost.open_anomalies = {{"anomaly", "device_silent"}};
  EXPECT_GT(precedence(known, 90, 0), precedence(known, 9, 0));
  EXPECT_GT(precedence(known, 9, 0), precedence(lost, 90, 0));
  EXPECT_GT(precedence(lost, 90, 0), precedence(known, 90, 2));
  EXPECT_GT(precedence(lost, 90, 50), precedence({}, 9, 0));
}

}  // namespace
}  // namespace gaugeway::analysis
