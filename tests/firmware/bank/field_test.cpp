// Ten days of a 12 V lead-acid battery of about 20 Ah, measured by Sulzer et al. (2019).

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <vector>

#include "house_bank.hpp"

namespace gaugeway::test {
namespace {

struct Row {
  double time_s;
  double volts;
  double amps;  ///< Positive is discharge.
};

/// From reaching the absorption voltage to the next discharge.
struct Charge {
  double from_s;
  double to_s;
  double absorbed_s;  ///< Time above 14.2 V.
};

struct Replay {
  std::vector<double> fulls_s;
  std::vector<double> flat_pct;  ///< Under load and under 10.8 V.
  double most_from_plain = 0;    ///< In points, from an unweighted count that stops at full.
  double largest_step = 0;       ///< In points.
};

class FieldLog : public testing::Test {
 protected:
  void SetUp() override {
    const char* folder = std::getenv("GAUGEWAY_TEST_DATA");
    std::ifstream file(std::string(folder == nullptr ? "" : folder) +
                       "/exports/lead_acid_field.csv");
    if (!file) GTEST_SKIP() << "GAUGEWAY_TEST_DATA does not name the measurements of real cells";
    for (std::string line; std::getline(file, line);) {
      std::tm date{};
      Row row{};
      if (std::sscanf(line.c_str(), "%d-%d-%d %d:%d:%lf,%lf,%lf", &date.tm_year, &date.tm_mon,
                      &date.tm_mday, &date.tm_hour, &date.tm_min, &row.time_s, &row.volts,
                      &row.amps) != 8) {
        continue;
      }
      date.tm_year -= 1900;
      date.tm_mon -= 1;
      row.time_s += static_cast<double>(timegm(&date));
      if (rows_.empty() || row.time_s > rows_.back().time_s) rows_.push_back(row);
    }
  }

  /// By another rule than the gauge's: the charger held its absorption voltage for two hours.
  [[nodiscard]] std::vector<Charge> full_charges() const {
    std::vector<Charge> found;
    Charge charge{};
    for (size_t i = 1; i < rows_.size(); ++i) {
      const Row& row = rows_[i];
      if (row.volts > 14.2) {
        if (charge.absorbed_s == 0) charge.from_s = row.time_s;
        charge.absorbed_s += row.time_s - rows_[i - 1].time_s;
      } else if (row.amps > 0.4 && row.volts < 12.8) {
        charge.to_s = row.time_s;
        if (charge.absorbed_s > 7200) found.push_back(charge);
        charge = {};
      }
    }
    return found;
  }

  /// Plays the log as `parallel` such batteries would have measured it.
  [[nodiscard]] Replay replay(gw_gauge& gauge, int parallel) const {
    Replay result;
    double drawn_ah = 0;
    uint16_t soc = 0;
    for (size_t i = 0; i < rows_.size(); ++i) {
      const Row& row = rows_[i];
      const gw_reading reading{.valid = GW_HAS_VOLTAGE | GW_HAS_CURRENT,
                               .voltage_mv = static_cast<int32_t>(row.volts * 1000),
                               .current_ua = static_cast<int32_t>(row.amps * parallel * 1e6)};
      gw_gauge_update(&gauge, static_cast<uint32_t>((row.time_s - rows_[0].time_s) * 1000),
                      &reading);
      const double before_pct = soc / 100.0;
      EXPECT_TRUE(gw_gauge_soc(&gauge, &soc)) << "row " << i;
      const double pct = soc / 100.0;
      if (i == 0) continue;
      drawn_ah = std::max(0.0, drawn_ah + row.amps * (row.time_s - rows_[i - 1].time_s) / 3600);
      const double plain_pct = std::max(0.0, 100 - drawn_ah * 100'000 / kBattery.capacity_mah);
      result.most_from_plain = std::max(result.most_from_plain, std::abs(pct - plain_pct));
      result.largest_step = std::max(result.largest_step, std::abs(pct - before_pct));
      // The log opens on a battery that is already full.
      if ((gw_gauge_flags(&gauge) & GW_EVENT_FULL) != 0 && row.time_s > rows_[0].time_s + 7200) {
        result.fulls_s.push_back(row.time_s);
      }
      if (row.amps > 0.4 && row.volts < 10.8) result.flat_pct.push_back(pct);
    }
    return result;
  }

  /// `repeats` is how often the anchor may fire again on a battery that is still full.
  void expect_plausible(gw_gauge& gauge, int parallel, size_t repeats) const {
    const Replay seen = replay(gauge, parallel);
    const std::vector<Charge> charges = full_charges();
    ASSERT_EQ(charges.size(), 7U);
    size_t placed = 0;
    for (const Charge& charge : charges) {
      const auto within = std::ranges::count_if(
          seen.fulls_s, [&](double s) { return s > charge.from_s + 3600 && s < charge.to_s; });
      EXPECT_GE(within, 1);
      placed += within;
    }
    EXPECT_EQ(placed, seen.fulls_s.size());
    EXPECT_LE(placed, charges.size() + repeats);
    EXPECT_EQ(gw_gauge_charge_cycles(&gauge), charges.size());
    ASSERT_GT(seen.flat_pct.size(), 20U);
    const auto [least_flat, most_flat] = std::ranges::minmax(seen.flat_pct);
    EXPECT_LT(most_flat, 15);
    EXPECT_LT(seen.most_from_plain, 8);
    EXPECT_LT(seen.largest_step, 3);
    std::printf(
        "%zu rows: %zu full events, %.1f to %.1f%% when flat, at most %.1f points from a plain "
        "count, largest step %.1f points, capacity %s\n",
        rows_.size(), placed, least_flat, most_flat, seen.most_from_plain, seen.largest_step,
        (gw_gauge_flags(&gauge) & GW_FLAG_LEARNED) != 0 ? "learned" : "not learned");
  }

  // The logger pauses for just over ten minutes at rest.
  static constexpr gw_config kBattery{
      .profile = &gw_profile_lead_agm, .capacity_mah = 20'000, .series_cells = 6, .max_gap_s = 900};
  std::vector<Row> rows_;
};

TEST_F(FieldLog, BankOfTenStaysPlausibleAndFindsEachFullCharge) {
  gw_config config = kBattery;
  config.capacity_mah *= 10;
  HouseBank house({}, config);
  expect_plausible(house.gauge, 10, 0);
}

TEST_F(FieldLog, GaugeAloneStaysPlausibleAndFindsEachFullCharge) {
  gw_gauge gauge;
  ASSERT_EQ(gw_gauge_init(&gauge, &kBattery), GW_CONFIG_OK);
  // The charger pauses once on float, and the voltage falls far enough to arm the anchor again.
  expect_plausible(gauge, 1, 1);
}

}  // namespace
}  // namespace gaugeway::test
