#include "analysis/device_analysis.hpp"

#include <gtest/gtest.h>

#include <map>

#include "analysis/findings.hpp"
#include "analytics/hostile.hpp"
#include "analytics/rig.hpp"

namespace gaugeway::analysis {
namespace {

using analytics::measure;

class Analysis : public testing::Test {
 protected:
  std::vector<Finding> of_kind(std::string_view kind) const {
    auto out = findings_;
    std::erase_if(out, [kind](const Finding& each) { return each.kind != kind; });
    return out;
  }

  const analytics::Battery battery_{.rated_mah = 2000};
  DeviceAnalysis analysis_{battery_, 70};
  std::vector<Finding> findings_;
  analytics::Script script_{
      [this](const analytics::Sample& sample) { analysis_.add(sample, findings_); }};
};

TEST_F(Analysis, AFadingCellGivesCyclesHealthAndRemainingLifeAcrossRestarts) {
  for (int i = 0; i < 10; ++i) {
    script_.cycle(1900 - 20 * i);
    analysis_ = DeviceAnalysis::restore(analysis_.save(), battery_, 70).value();
  }
  const Finding cycle = of_kind(kCycle).back();
  EXPECT_EQ(field<int64_t>(cycle, "number"), 10);
  EXPECT_EQ(field<double>(cycle, "discharge_mah"), 1720);
  EXPECT_EQ(field<bool>(cycle, "complete"), true);
  EXPECT_EQ(cycle.end.value().clock_ms - cycle.start.clock_ms, 3'600'000);
  EXPECT_EQ(field<double>(of_kind(kHealth).back(), "soh_pct"), 87);
  const Finding rul = of_kind(kRul).back();
  EXPECT_EQ(field<double>(rul, "eol_threshold"), 70);
  EXPECT_NEAR(static_cast<double>(field<int64_t>(rul, "cycles_at_eol").value()), 26, 5);
  EXPECT_LT(field<int64_t>(rul, "cycles_at_eol_low").value(), 26);
  EXPECT_GT(field<int64_t>(rul, "cycles_at_eol_high").value(), 26);
}

TEST_F(Analysis, AnEpisodeKeepsItsIdentityFromOpeningToClosing) {
  script_.hold(600, measure(3.9, 0, 50));
  script_.hold(600, measure(3.9, 0, 30));
  ASSERT_EQ(findings_.size(), 2);
  EXPECT_EQ(findings_[0].type, "temp_high");
  EXPECT_EQ(findings_[0].start, findings_[1].start);
  EXPECT_FALSE(findings_[0].end);
  EXPECT_TRUE(findings_[1].end);
  EXPECT_EQ(field<bool>(findings_[1], "active"), false);
  EXPECT_EQ(
      field<std::string>(findings_[1], "message"),
      "temperature rose to 50.0 °C, above 45 °C: cut the load or the charge, and let it cool");
}

TEST_F(Analysis, AQuietDeviceIsAssessedHourlyAndOnlyWithAnAnswer) {
  analytics::Sample sample = measure(3.9, 0);
  script_.hold(36'000, sample);
  EXPECT_TRUE(findings_.empty());
  sample.soh_centi_pct = 9000;
  script_.hold(36'000, sample);
  EXPECT_EQ(findings_.size(), 10);
  EXPECT_EQ(of_kind(kHealth).size(), 10);
}

TEST_F(Analysis, HostileInputGivesFewFindingsAndOnlyFiniteFieldsOfFixedTypes) {
  std::mt19937 random(1);
  constexpr int kSamples = 10'000;
  for (const double interval_s : {0.1, 2.0, 600.0, 1e5}) {
    const size_t before = findings_.size();
    script_.interval_s = interval_s;
    for (int i = 0; i < kSamples; ++i) script_.add(analytics::hostile_sample(random));
    EXPECT_LT(findings_.size() - before, kSamples / (interval_s > 2 ? 4 : 50)) << interval_s;
  }
  std::map<std::string, size_t> types;
  for (const Finding& finding : findings_) {
    for (const Field& each : finding.fields) {
      const auto* number = std::get_if<double>(&each.value);
      ASSERT_TRUE(number == nullptr || std::isfinite(*number)) << each.name;
      ASSERT_EQ(types.emplace(each.name, each.value.index()).first->second, each.value.index());
    }
  }
  EXPECT_GT(types.size(), 20);
  EXPECT_FALSE(types.contains("end_ms") || types.contains("duration_s"));
}

TEST_F(Analysis, ABrokenStateIsRefused) {
  EXPECT_FALSE(DeviceAnalysis::restore({}, battery_, 80));
}

}  // namespace
}  // namespace gaugeway::analysis
