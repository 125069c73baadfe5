#include "adc.hpp"
#include "ina_chip.hpp"

namespace gaugeway::drivers::ina228 {
namespace {

enum : uint8_t {
  kConfig = 0,
  kAdcConfig = 1,
  kShunt = 4,
  kBus = 5,
  kTemperature = 6,
  kFlags = 0x0B,
  kMaker = 0x3E,
  kDevice = 0x3F
};

constexpr uint32_t kReset = 0x8000;
constexpr uint32_t kTrimGood = 1U << 0;
constexpr uint32_t kReady = 1U << 1;
constexpr uint32_t kMathOverflow = 1U << 9;
constexpr uint32_t kLatch = 1U << 15;  // Only with this does a read clear kReady.
constexpr int32_t kLargestCode = (1 << 19) - 1;
// Continuous; 64 rounds of bus for 280 µs, shunt for 2,074 µs and die for 280 µs: 169 ms in all.
constexpr uint32_t kAdcSettings = 0xFU << 12 | 3U << 9 | 6U << 6 | 3U << 3 | 3U;

constexpr uint32_t config(uint8_t range) {
  return range == 0 ? 1U << 4 : 0;
}

bool holds_settings(Registers& chip, uint8_t range) {
  return chip.read(kConfig) == config(range) && chip.read(kAdcConfig) == kAdcSettings;
}

int32_t read_20_bits(Registers& chip, uint8_t reg) {
  const uint32_t raw = chip.read(reg, 3);
  // The chip sends zeros here; a data line that nobody drives gives ones.
  chip.require((raw & 0xF) == 0, GW_SENSOR_BUS_ERROR);
  return static_cast<int32_t>(raw << 8) >> 12;
}

void start(Registers& chip, uint8_t range) {
  chip.require(chip.read(kMaker) == 0x5449, GW_SENSOR_WRONG_CHIP);
  chip.require(chip.read(kDevice) >> 4 == 0x228, GW_SENSOR_WRONG_CHIP);
  chip.write(kConfig, kReset);
  // Stopped until all is set, so that the first ready flag is for these settings.
  chip.write(kAdcConfig, 0);
  chip.write(kConfig, config(range));
  chip.write(kFlags, kLatch | kTrimGood);
  const uint32_t flags = chip.read(kFlags);
  chip.require((flags & kTrimGood) != 0, GW_SENSOR_CHIP_FAULT);
  chip.write(kAdcConfig, kAdcSettings);
  chip.require(holds_settings(chip, range), GW_SENSOR_CHIP_FAULT);
}

Conversion fetch(Registers& chip, uint8_t range) {
  const uint32_t flags = chip.read(kFlags);
  const int32_t shunt = read_20_bits(chip, kShunt);
  const int32_t bus = read_20_bits(chip, kBus);
  const int32_t die = static_cast<int16_t>(chip.read(kTemperature));
  chip.require(holds_settings(chip, range) && (flags & kLatch) != 0, GW_SENSOR_WAS_RESET);
  chip.require((flags & kTrimGood) != 0, GW_SENSOR_CHIP_FAULT);
  // A code is 25/128 mV of bus, and 1/128 °C.
  return {.shunt_pv = int64_t{shunt} * (range == 0 ? 78'125 : 312'500),
          .reading = {.bus_mv = static_cast<int32_t>(divide_rounded(bus * 25, 128)),
                      .temperature_centi_c = static_cast<int32_t>(divide_rounded(die * 100, 128)),
                      .has_temperature = true},
          .is_new = (flags & kReady) != 0,
          .clipped = shunt >= kLargestCode || shunt <= -kLargestCode || bus >= kLargestCode,
          // In continuous mode this flag stays set.
          .needs_restart = (flags & kMathOverflow) != 0};
}

}  // namespace
}  // namespace gaugeway::drivers::ina228

const gw_ina_chip gw_ina228 = {.narrowest_uv = 40'960,
                               .range_step = 4,
                               .ranges = 2,
                               .mode_register = gaugeway::drivers::ina228::kAdcConfig,
                               .start = gaugeway::drivers::ina228::start,
                               .fetch = gaugeway::drivers::ina228::fetch};
