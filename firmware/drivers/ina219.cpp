#include "ina_chip.hpp"

namespace gaugeway::drivers::ina219 {
namespace {

enum : uint8_t { kConfig, kShunt, kBus, kPower, kCurrent, kCalibration };

constexpr uint32_t kReset = 0x8000;
constexpr uint32_t kConfigAtReset = 0x399F;
constexpr uint32_t kNeverSet = 0xC000;
constexpr uint32_t kReady = 2;
constexpr uint32_t kOverflow = 1;
// Makes the current register equal the shunt's, so the chip's arithmetic overflows only past range.
constexpr uint32_t kUnityCalibration = 4096;

// 32 V range; 128 samples of bus and of shunt, 136 ms in all; continuous. Never kConfigAtReset.
constexpr uint32_t config(uint8_t range) {
  return 0x27FFU | uint32_t{range} << 11;
}

void start(Registers& chip, uint8_t range) {
  // The chip has no identity register, so it is known by its state after a reset.
  chip.require((chip.read(kConfig) & kNeverSet) == 0, GW_SENSOR_WRONG_CHIP);
  chip.write(kConfig, kReset);
  chip.require(chip.read(kConfig) == kConfigAtReset, GW_SENSOR_WRONG_CHIP);
  chip.write(kCalibration, kUnityCalibration);
  chip.write(kConfig, config(range));
  chip.require(chip.read(kConfig) == config(range), GW_SENSOR_CHIP_FAULT);
}

Conversion fetch(Registers& chip, uint8_t range) {
  const uint32_t bus = chip.read(kBus);
  const int32_t shunt = static_cast<int16_t>(chip.read(kShunt));
  // Reading the power clears the ready flag.
  if ((bus & kReady) != 0) chip.read(kPower);
  chip.require(chip.read(kConfig) == config(range), GW_SENSOR_WAS_RESET);
  const int32_t limit = 4000 << range;
  return {.shunt_pv = int64_t{shunt} * 10'000'000,
          .reading = {.bus_mv = static_cast<int32_t>(bus >> 3) * 4},
          .is_new = (bus & kReady) != 0,
          .clipped = (bus & kOverflow) != 0 || shunt >= limit || shunt <= -limit};
}

}  // namespace
}  // namespace gaugeway::drivers::ina219

const gw_ina_chip gw_ina219 = {.narrowest_uv = 40'000,
                               .range_step = 2,
                               .ranges = 4,
                               .mode_register = gaugeway::drivers::ina219::kConfig,
                               .start = gaugeway::drivers::ina219::start,
                               .fetch = gaugeway::drivers::ina219::fetch};
