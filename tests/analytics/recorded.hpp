#pragma once

// Measurements of real cells, for tests that skip without them.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>

#include "analytics/rig.hpp"
#include "lab_table.hpp"

namespace gaugeway::analytics {

using Row = bench::LabRow;
using bench::read_lab_table;

inline double middle(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values.at(values.size() / 2);
}

class Recorded : public testing::Test {
 protected:
  void SetUp() override {
    const char* folder = std::getenv("GAUGEWAY_TEST_DATA");
    if (folder == nullptr || !std::filesystem::exists(folder)) {
      GTEST_SKIP() << "GAUGEWAY_TEST_DATA does not name the measurements of real cells";
    }
    data_ = folder;
  }

  /// Plays `time_s,voltage_v,current_a,temperature_c` at the resolution of a packet.
  static void play(Rig& rig, const Row& row) {
    Sample sample = measure(row.number(1), 1000 * row.number(2));
    sample.temperature_centi_c.reset();
    if (const auto celsius = row.find(3)) sample.temperature_centi_c = centi(*celsius);
    rig.add_at(row.number(0), sample);
  }

  std::filesystem::path data_;
};

}  // namespace gaugeway::analytics
