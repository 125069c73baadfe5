#include "analytics/recorded.hpp"

namespace gaugeway::analytics {
namespace {

TEST_F(Recorded, AnIndentedCellIsCriticalWithinFourSecondsOfPassing45Degrees) {
  for (const char* file : {"lco_full_runaway.csv", "lco_low_charge.csv", "lfp_full.csv"}) {
    Rig rig;
    std::optional<double> hot_s;
    std::optional<double> critical_s;
    for (const Row& row : read_lab_table(data_ / "abuse" / file)) {
      rig.add_at(row.number(0), measure(row.number(1), {}, row.number(2)));
      if (!hot_s && row.number(2) > 45) hot_s = rig.now_s;
      for (const Anomaly& each : rig.episodes) {
        if (!critical_s && each.severity == Severity::kCritical) critical_s = rig.now_s;
      }
      EXPECT_TRUE(rig.now_s > 140 || rig.episodes.empty()) << file;
    }
    std::printf("%s: critical after %.0f s\n", file, critical_s.value() - hot_s.value());
    EXPECT_LE(critical_s.value() - hot_s.value(), 4) << file;
    EXPECT_EQ(rig.count(AnomalyType::kTempHigh), 1) << file;
    EXPECT_EQ(rig.count(AnomalyType::kThermalRunaway), std::strstr(file, "runaway") ? 1 : 0)
        << file;
  }
}

TEST_F(Recorded, AWarmDriveCycleIsOneDischargeWithNoAlarmAboveAQuarterCharge) {
  const std::map<std::string, double> runs = {{"panasonic_18650pf/Cycle1_25C.csv", 2997},
                                              {"panasonic_18650pf/NN_25C.csv", 2997},
                                              {"a123_lfp/DST_20C.csv", 1065},
                                              {"a123_lfp/FUDS_20C.csv", 1065}};
  for (const auto& [file, capacity_mah] : runs) {
    const auto rows = read_lab_table(data_ / "drive" / file);
    for (const Battery& battery : {Battery{}, Battery{.rated_mah = capacity_mah}}) {
      Rig rig(battery);
      for (const Row& row : rows) {
        play(rig, row);
        ASSERT_TRUE(row.number(4) < 0.25 || rig.episodes.empty())
            << file << ": " << name(rig.episodes[0].type) << " at " << row.cells[0];
      }
      const CycleTotals totals = rig.analyzer.totals();
      const double used = rows.front().number(4) - rows.back().number(4);
      EXPECT_EQ(totals.discharges, 1) << file;
      EXPECT_NEAR(totals.discharged_mah.value(), used * capacity_mah, 0.01 * capacity_mah) << file;
    }
  }
}

}  // namespace
}  // namespace gaugeway::analytics
