// bench_drain FOLDER DEVICES
// Writes the store that drain.py drains: the last week, with none of it delivered to InfluxDB.

#include "simulated_gateway.hpp"

int main(int argc, char** argv) {
  using namespace gaugeway::bench;
  using namespace std::chrono_literals;
  return run_quietly([&] {
    if (argc != 3) throw std::runtime_error("usage: bench_drain FOLDER DEVICES");
    constexpr std::chrono::days kWeek{7};
    SimulatedGateway gateway(kWeek + 1min);
    gateway.add_devices(std::stoi(argv[2]));
    gateway.start(argv[1], {.delivers = false, .commit_interval = 1h});
    gateway.run(kWeek);
    gateway.stop();
  });
}
