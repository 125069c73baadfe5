#pragma once

#include "gaugeway/drivers/ina.h"

namespace gaugeway::drivers {

/// A run of register accesses that stops at the first failure. Later reads give 0.
class Registers {
 public:
  explicit Registers(const gw_ina& ina) : ina_(ina) {}

  /// `size` is 2 or 3 bytes.
  uint32_t read(uint8_t reg, size_t size = 2);
  void write(uint8_t reg, uint32_t value);

  /// Fails the run with `failure` unless `condition` holds or it has failed already.
  void require(bool condition, gw_sensor_status failure) {
    if (status_ == GW_SENSOR_OK && !condition) status_ = failure;
  }
  [[nodiscard]] gw_sensor_status status() const { return status_; }

 private:
  void transfer(const uint8_t* out, size_t out_size, uint8_t* in, size_t in_size);

  const gw_ina& ina_;
  gw_sensor_status status_ = GW_SENSOR_OK;
};

struct Conversion {
  int64_t shunt_pv = 0;
  gw_ina_reading reading{};  ///< All but the current.
  bool is_new = false;
  bool clipped = false;
  bool needs_restart = false;
};

}  // namespace gaugeway::drivers

struct gw_ina_chip {
  uint32_t narrowest_uv;
  uint8_t range_step;  ///< Each range is this many times the one before.
  uint8_t ranges;
  uint8_t mode_register;  ///< Writing 0 to it powers the chip down.
  void (*start)(gaugeway::drivers::Registers& chip, uint8_t range);
  /// Checks the settings after the data, so that a reset at any point fails the run.
  gaugeway::drivers::Conversion (*fetch)(gaugeway::drivers::Registers& chip, uint8_t range);
};
