// What a day costs the disk: the real pipeline and store on a simulated clock, with a sink that
// takes everything. The argument is a folder on the disk to measure (default: build).

#include <unistd.h>

#include <cmath>
#include <fstream>
#include <random>

#include "base/log.hpp"
#include "base/manual_scheduler.hpp"
#include "pipeline/pipeline.hpp"

namespace gaugeway {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

constexpr int kDevices = 10;
constexpr Millis kInterval = 2s;

class SteadyClock final : public timeline::WallClock {
 public:
  int64_t offset_ms() const override { return 1'700'000'000'000; }
  bool synchronised() const override { return true; }
  std::string boot_id() const override { return "bench"; }
};

/// A 2 Ah cell that discharges and charges at 500 mA. Its noise, as standard deviations: 3 mV,
/// 0.3 °C, 2 mA, and 1 ms on the interval.
protocol::Packet measure(Millis time, std::mt19937& random) {
  const auto noisy = [&random](double value, double deviation) {
    return static_cast<int32_t>(std::lround(std::normal_distribution(value, deviation)(random)));
  };
  const double phase = static_cast<double>((time % 8h).count()) / Millis{4h}.count();
  const double soc = std::abs(1 - phase);
  const bool charging = phase >= 1;
  return {.version = 3,
          .uptime_ms = static_cast<uint32_t>(time.count() + noisy(100, 1)),
          .voltage_mv = noisy(3300 + 850 * soc + (charging ? 30 : -30), 3),
          .temperature_centi_c = noisy(2500, 30),
          .soc_centi_pct = static_cast<uint16_t>(10'000 * soc),
          .power_state =
              charging ? protocol::PowerState::kCharging : protocol::PowerState::kDischarging,
          .current_centi_ma = noisy(charging ? -50'000 : 50'000, 200),
          .charge_centi_mah = static_cast<int32_t>(200'000 * soc)};
}

/// By the kernel's count: whole pages, each time that they are dirtied.
double bytes_written() {
  std::ifstream io("/proc/self/io");
  double value = 0;
  for (std::string key; io >> key >> value && key != "write_bytes:";) {
  }
  return value;
}

Status run_day(const fs::path& folder) {
  const config::Config config;
  const auto store = store::Store::open(folder, config.store);
  if (!store) return store.error();
  const auto feed = (*store)->feed("sink");
  if (!feed) return feed.error();
  ManualScheduler scheduler;
  const SteadyClock clock;
  const auto pipeline = pipeline::Pipeline::start(scheduler, clock, **store, config, [&feed] {
    if ((*feed)->take(5000)) (*feed)->delivered();
  });
  if (!pipeline) return pipeline.error();

  std::mt19937 random(1);
  for (Millis time = 0s; time < 24h; time += kInterval) {
    for (int device = 0; device < kDevices; ++device) {
      scheduler.advance(kInterval / kDevices);
      uint8_t bytes[protocol::kMaxPacketSize];
      const size_t size =
          protocol::encode(measure(time + device * 37min, random), bytes, sizeof bytes);
      (*pipeline)->receive(Address::parse(fmt::format("C0:BA:00:00:00:{:02X}", device)).value(), "",
                           {bytes, size}, time == 0s);
    }
  }
  return (*pipeline)->stop();
}

int report(const fs::path& parent) {
  log::set_level(log::Level::kError);
  const fs::path folder = parent / fmt::format("bench-store-{}", getpid());
  const double before = bytes_written();
  const Status status = run_day(folder);
  const double written = bytes_written() - before;
  if (!status) {
    log::error("{}", status.error().message);
    return 1;
  }
  double size = 0;
  for (const auto& file : fs::directory_iterator(folder))
    size += static_cast<double>(file.file_size());
  fs::remove_all(folder);
  const auto samples = static_cast<double>(kDevices * (24h / kInterval));
  fmt::print("{} devices for a day: {} samples\n", kDevices, samples);
  fmt::print("At rest: {:.1f} bytes a sample, every file counted\n", size / samples);
  if (written > 0) {
    fmt::print("Written: {:.0f} MB\n", written / 1e6);
  } else {
    fmt::print("Written: not counted on this file system\n");
  }
  return 0;
}

}  // namespace
}  // namespace gaugeway

int main(int argc, char** argv) {
  return gaugeway::report(argc > 1 ? argv[1] : "build");
}
