#pragma once

// Measurements of real cells, for tests that skip without them.

#include <gtest/gtest.h>
#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>

#include "analytics/rig.hpp"

namespace gaugeway::analytics {

using Row = std::vector<std::string>;

/// The rows after the heading.
inline std::vector<Row> read_csv(const std::filesystem::path& path) {
  std::vector<Row> rows;
  gzFile file = gzopen(path.c_str(), "r");
  EXPECT_NE(file, nullptr) << path;
  for (char line[256]; gzgets(file, line, sizeof line) != nullptr;) {
    Row& row = rows.emplace_back();
    for (const char* cell = line; *cell != 0 && *cell != '\n';) {
      const size_t size = std::strcspn(cell, ",\r\n");
      row.emplace_back(cell, size);
      cell += size + (cell[size] == 0 ? 0 : 1);
    }
  }
  gzclose(file);
  if (!rows.empty()) rows.erase(rows.begin());
  return rows;
}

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
    Sample sample = measure(std::stod(row[1]), 1000 * std::stod(row[2]));
    sample.temperature_centi_c.reset();
    if (row.size() > 3 && !row[3].empty()) sample.temperature_centi_c = centi(std::stod(row[3]));
    rig.add_at(std::stod(row[0]), sample);
  }

  std::filesystem::path data_;
};

}  // namespace gaugeway::analytics
