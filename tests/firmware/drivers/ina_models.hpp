#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "gaugeway/drivers/ina.h"

namespace gaugeway::test {

/// A chip's registers on a bus that can fail.
class InaModel {
 public:
  enum class Fault { kNoAnswer, kErrorBefore, kErrorAfter, kBrownOut };

  virtual ~InaModel() = default;
  virtual void power_on() = 0;
  [[nodiscard]] virtual bool converting() const = 0;

  gw_i2c bus() { return {&InaModel::transfer, this}; }
  /// Lets one conversion's time pass.
  void tick() {
    if (converting() && !frozen) convert();
  }

  double shunt_v = 0;
  double bus_v = 12.8;
  bool frozen = false;
  bool read_only = false;
  std::optional<uint8_t> stuck;  ///< Every byte reads as this, and the bus reports no error.
  uint8_t address = 0x40;
  int transactions = 0;
  int writes = 0;
  int fault_at = -1;
  Fault fault = Fault::kNoAnswer;
  std::map<int, uint32_t> registers;

 protected:
  virtual void convert() = 0;
  virtual uint32_t read(int reg) = 0;
  virtual void write(int reg, uint32_t value) = 0;
  [[nodiscard]] virtual size_t width(int) const { return 2; }

  static uint32_t code(double value, double step, int64_t low, int64_t high) {
    return static_cast<uint32_t>(std::clamp<int64_t>(std::llround(value / step), low, high));
  }

 private:
  static gw_sensor_status transfer(void* context, uint8_t to, const uint8_t* out, size_t out_size,
                                   uint8_t* in, size_t in_size) {
    auto& self = *static_cast<InaModel*>(context);
    const bool faulty = self.transactions++ == self.fault_at;
    std::fill_n(in, in_size, uint8_t{0xFF});
    if (to != self.address || (faulty && self.fault == Fault::kNoAnswer))
      return GW_SENSOR_NO_ANSWER;
    if (self.stuck) {
      std::fill_n(in, in_size, *self.stuck);
      return GW_SENSOR_OK;
    }
    if (faulty && self.fault == Fault::kErrorBefore) return GW_SENSOR_BUS_ERROR;
    if (faulty && self.fault == Fault::kBrownOut) self.power_on();
    if (out_size == 3) {
      ++self.writes;
      if (!self.read_only) self.write(out[0], out[1] * 256U + out[2]);
    } else {
      const uint32_t value = self.read(out[0]);
      const size_t size = self.width(out[0]);
      for (size_t i = 0; i < std::min(size, in_size); ++i) {
        in[i] = static_cast<uint8_t>(value >> (8 * (size - 1 - i)));
      }
    }
    return faulty && self.fault == Fault::kErrorAfter ? GW_SENSOR_BUS_ERROR : GW_SENSOR_OK;
  }
};

class Ina219Model final : public InaModel {
 public:
  Ina219Model() { power_on(); }
  void power_on() override { registers = {{0, 0x399F}}; }
  [[nodiscard]] bool converting() const override { return (registers.at(0) & 7) == 7; }

 private:
  void convert() override {
    const int limit = 4000 << (registers[0] >> 11 & 3);
    registers[1] = code(shunt_v, 10e-6, -limit, limit) & 0xFFFF;
    registers[2] = code(bus_v, 4e-3, 0, (registers[0] & 0x2000) != 0 ? 8000 : 4000) << 3 | 2;
    const int64_t current = static_cast<int16_t>(registers[1]) * int64_t{registers[5]} / 4096;
    if (std::abs(current) > INT16_MAX) registers[2] |= 1;
  }
  uint32_t read(int reg) override {
    if (reg == 3) registers[2] &= ~2U;
    return registers[reg];
  }
  void write(int reg, uint32_t value) override {
    if (reg == 0 && (value & 0x8000) != 0) return power_on();
    if (reg == 5) registers[5] = value & 0xFFFE;
    if (reg != 0) return;
    registers[0] = value;
    registers[2] &= ~2U;
  }
};

class Ina228Model final : public InaModel {
 public:
  Ina228Model() { power_on(); }
  void power_on() override {
    registers = {{1, 0xFB68}, {2, 0x1000}, {0xB, trim_good}, {0x3E, 0x5449}, {0x3F, 0x2281}};
  }
  [[nodiscard]] bool converting() const override { return registers.at(1) >> 12 == 0xF; }

  double die_c = 25;
  bool trim_good = true;

 private:
  void convert() override {
    const double step = (registers[0] & 0x10) != 0 ? 78.125e-9 : 312.5e-9;
    registers[4] = code(shunt_v, step, -0x80000, 0x7FFFF) << 4 & 0xFFFFFF;
    registers[5] = code(bus_v, 195.3125e-6, 0, 0x7FFFF) << 4;
    registers[6] = code(die_c, 7.8125e-3, INT16_MIN, INT16_MAX) & 0xFFFF;
    registers[0xB] |= 2;
  }
  uint32_t read(int reg) override {
    const uint32_t value = registers[reg];
    if (reg == 0xB && (value & 0x8000) != 0) registers[reg] &= ~2U;
    return value;
  }
  void write(int reg, uint32_t value) override {
    if (reg == 0 && (value & 0x8000) != 0) return power_on();
    if (reg <= 3) registers[reg] = value;
    if (reg == 0xB) registers[reg] = (value & 0xF000) | (registers[reg] & 0x0FFF);
  }
  [[nodiscard]] size_t width(int reg) const override { return reg == 4 || reg == 5 ? 3 : 2; }
};

}  // namespace gaugeway::test
