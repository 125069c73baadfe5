// What a day of ten devices costs the disk. The argument is a folder on the disk to measure
// (default: build).

#include <fcntl.h>
#include <unistd.h>

#include <fstream>

#include "simulated_gateway.hpp"
#include "store/schema.hpp"

namespace gaugeway::bench {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

constexpr int kDevices = 10;
/// By default Linux writes a file back 30 to 35 s after it is dirtied, which is at a commit.
constexpr Millis kWriteBackEvery = 40s;

/// By the kernel's count: whole pages, each time that they are dirtied.
double bytes_written() {
  std::ifstream io("/proc/self/io");
  double value = 0;
  for (std::string key; io >> key >> value && key != "write_bytes:";) {
  }
  return value;
}

double size_of(const fs::path& folder) {
  double size = 0;
  for (const auto& file : fs::directory_iterator(folder)) {
    size += static_cast<double>(file.file_size());
  }
  return size;
}

void measure_day(const fs::path& folder, std::string_view title,
                 const SimulatedGateway::Options& options) {
  const double before = bytes_written();
  SimulatedGateway gateway(24h);
  gateway.add_devices(kDevices);
  gateway.start(folder, options);
  // SQLite never syncs its index of the log, but in real time the kernel writes it back.
  const Descriptor index(
      open((store::database_file(folder).string() + "-shm").c_str(), O_RDONLY | O_CLOEXEC));
  for (Millis time = 0s; time < 24h; time += kWriteBackEvery) {
    gateway.run(kWriteBackEvery);
    if (fdatasync(index.get()) != 0) throw std::runtime_error("cannot sync the log's index");
  }
  gateway.stop();
  const double written = bytes_written() - before;
  const auto samples = static_cast<double>(kDevices * (24h / Millis{NoisyDevice::kIntervalMs}));
  fmt::print("| {} | {:.1f} bytes a sample | {} |\n", title, size_of(folder) / samples,
             written > 0 ? fmt::format("{:.0f} MB", written / 1e6) : "not counted on this disk");
  fs::remove_all(folder);
}

void report(const fs::path& parent) {
  using enum Feed::Content;
  const fs::path folder = parent / fmt::format("bench-store-{}", getpid());
  fmt::print("| Ten devices for a day | At rest | Written |\n|---|---|---|\n");
  measure_day(folder, "Streaming, to one sink", {});
  measure_day(
      folder, "With history and totals, to all three sinks",
      {.history = true, .sinks = {{"influxdb", kAll}, {"mqtt", kAll}, {"webhook", kFindings}}});
}

}  // namespace
}  // namespace gaugeway::bench

int main(int argc, char** argv) {
  using namespace gaugeway::bench;
  return run_quietly([&] { report(argc > 1 ? argv[1] : "build"); });
}
