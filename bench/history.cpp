// Prints the bytes that a sample takes in the history, with every overhead.

#include "gaugeway/history.h"

#include <cmath>
#include <cstdio>
#include <fstream>
#include <random>
#include <sstream>
#include <string>
#include <vector>

#include "firmware/bank/nor_flash.hpp"
#include "gaugeway/gauge.h"
#include "gaugeway/profiles.h"

namespace {

constexpr uint32_t kRingSize = 16384;
constexpr uint32_t kPageSize = 4096;

struct Row {
  double time_s = 0;
  double volts = 0;
  double amps = 0;
  double celsius = 0;
};

std::vector<Row> noisy() {
  std::mt19937 random(1);
  std::normal_distribution<double> noise;
  std::vector<Row> rows(5000);
  for (size_t i = 0; i < rows.size(); ++i) {
    const double time_s = 2.0 * static_cast<double>(i);
    rows[i] = {time_s + 0.001 * noise(random), 3.9 - time_s * 1e-5 + 0.005 * noise(random),
               0.05 + 0.002 * noise(random), 25 + 0.25 * noise(random)};
    rows[i].time_s += 1;
  }
  return rows;
}

std::vector<Row> recorded(const std::string& path) {
  std::ifstream file(path);
  std::vector<Row> rows;
  for (std::string line; std::getline(file, line);) {
    std::istringstream cells(line);
    Row row;
    char comma = 0;
    if (cells >> row.time_s >> comma >> row.volts >> comma >> row.amps >> comma >> row.celsius) {
      rows.push_back(row);
    }
  }
  return rows;
}

/// The ring's size over the samples that it took before it first gave any up.
double bytes_a_sample(const std::vector<Row>& rows, gw_history& history) {
  const gw_config config{.profile = &gw_profile_panasonic_18650pf};
  gw_gauge gauge{};
  gw_gauge_init(&gauge, &config);
  const auto whole = [](double value) { return static_cast<int32_t>(std::lround(value)); };
  for (const Row& row : rows) {
    const gw_reading reading{GW_HAS_VOLTAGE | GW_HAS_CURRENT | GW_HAS_TEMPERATURE,
                             whole(row.volts * 1e3), whole(row.amps * 1e6),
                             whole(row.celsius * 100)};
    gw_gauge_update(&gauge, whole(row.time_s * 1e3), &reading);
    uint8_t packet[GW_MAX_PACKET_SIZE];
    gw_history_add(&history, packet, gw_gauge_packet(&gauge, 4, packet, sizeof packet));
    if (gw_history_oldest(&history) > 0) return kRingSize / (gw_history_next(&history) - 1.0);
  }
  return NAN;
}

void print_row(const char* title, const std::vector<Row>& rows) {
  std::vector<uint8_t> ram(kRingSize);
  gw_history history{};
  gw_history_open_ram(&history, ram.data(), ram.size(), 0x9E3779B9);
  std::printf("| %s | %.1f |", title, bytes_a_sample(rows, history));
  for (const uint32_t unit : {1, 4, 8}) {
    gaugeway::test::NorFlash flash({kPageSize, kRingSize / kPageSize, unit, 10'000});
    gw_history_open_flash(&history, &flash.hal(), 0x9E3779B9);
    std::printf(" %.1f |", bytes_a_sample(rows, history));
  }
  std::puts("");
}

}  // namespace

int main() {
  std::puts("| Samples | RAM | Flash, 1-byte writes | 4-byte | 8-byte |\n|---|---|---|---|---|");
  print_row("Noisy, every 2 s", noisy());
  const auto drive = recorded(GAUGEWAY_DATA_DIR "/drive/panasonic_18650pf/Cycle1_25C.csv");
  if (drive.empty()) {
    std::puts("The drive run is skipped: it is not in " GAUGEWAY_DATA_DIR);
  } else {
    print_row("Drive run, every second", drive);
  }
}
