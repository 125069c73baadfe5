#include "noisy_device.hpp"

#include <cmath>
#include <random>
#include <stdexcept>

#include "device/cell.hpp"
#include "device/firmware.hpp"

namespace gaugeway::bench {
namespace {

sim::DeviceSpec spec_of(int number) {
  return {.version = 4,
          .interval_ms = NoisyDevice::kIntervalMs,
          .totals = true,
          .rated_mah = 2000,
          .load_ma = 500,
          .soc_pct = 100.0 - 37 * number % 60,
          .fade_pct = 0.013,
          .seed = static_cast<uint32_t>(number + 1)};
}

template <typename T>
T decoded(const sim::Bytes& bytes) {
  T value;
  if (!decode(bytes.data(), bytes.size(), value)) throw std::logic_error("the gauge is misread");
  return value;
}

}  // namespace

struct NoisyDevice::Parts {
  explicit Parts(const sim::DeviceSpec& spec) : cell(spec), firmware(spec), random(spec.seed) {}

  double noise(double deviation) { return deviation * normal(random); }

  sim::Cell cell;
  sim::Firmware firmware;
  std::mt19937_64 random;
  std::normal_distribution<double> normal;
  int64_t time_ms = 0;
};

NoisyDevice::NoisyDevice(int number) : parts_(std::make_unique<Parts>(spec_of(number))) {}
NoisyDevice::NoisyDevice(NoisyDevice&&) noexcept = default;
NoisyDevice::~NoisyDevice() = default;

protocol::Packet NoisyDevice::sample() {
  Parts& p = *parts_;
  const sim::Measurement exact = p.cell.next().value_or(sim::Measurement{});
  p.time_ms = exact.time_ms + std::lround(p.noise(1));
  return p.firmware.sample({.time_ms = p.time_ms,
                            .voltage_v = exact.voltage_v.value_or(0) + p.noise(0.003),
                            .current_a = exact.current_a.value_or(0) + p.noise(0.002),
                            .temperature_c = exact.temperature_c.value_or(0) + p.noise(0.3)},
                           true);
}

uint64_t NoisyDevice::uptime_ms() const {
  return parts_->firmware.uptime_ms(parts_->time_ms);
}

protocol::DeviceInfo NoisyDevice::info() const {
  return decoded<protocol::DeviceInfo>(parts_->firmware.info(true));
}

protocol::Totals NoisyDevice::totals() const {
  return decoded<protocol::Totals>(parts_->firmware.totals());
}

}  // namespace gaugeway::bench
