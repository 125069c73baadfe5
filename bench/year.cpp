// bench_year FOLDER DAYS
// Writes the stores that year.py queries: one device's DAYS, ended in three ways. No sink has taken
// anything, which gives `status` the most to count.

#include "simulated_gateway.hpp"

namespace gaugeway::bench {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

/// The last commit before the hourly seal.
constexpr Millis kUntilSeal = 1h - 4s;
/// With more, the number of samples would bring the seal forward.
constexpr int kFleet = 145;

void write_stores(const fs::path& folder, std::chrono::days days) {
  SimulatedGateway gateway(days + 2h);
  gateway.add_devices(1);
  gateway.start(folder / "stopped", {.delivers = false, .commit_interval = 1h});
  gateway.run(days);
  gateway.stop();

  fs::copy(folder / "stopped", folder / "killed");
  gateway.start(folder / "killed", {.delivers = false});
  gateway.run(kUntilSeal);
  gateway.kill();

  fs::copy(folder / "killed", folder / "fleet");
  gateway.start(folder / "fleet", {.delivers = false});
  gateway.stop();
  gateway.add_devices(kFleet - 1);
  gateway.start(folder / "fleet", {.delivers = false});
  gateway.run(kUntilSeal);
  gateway.kill();
}

}  // namespace
}  // namespace gaugeway::bench

int main(int argc, char** argv) {
  using namespace gaugeway::bench;
  return run_quietly([&] {
    if (argc != 3) throw std::runtime_error("usage: bench_year FOLDER DAYS");
    write_stores(argv[1], std::chrono::days(std::stoi(argv[2])));
  });
}
