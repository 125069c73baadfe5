#pragma once

#include <memory>

#include "device/source.hpp"
#include "device/spec.hpp"
#include "gaugeway/gauge.h"
#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::sim {

/// A device's application: it passes each measurement to the real gauge and takes its packet.
class Firmware {
 public:
  explicit Firmware(const DeviceSpec& spec);

  protocol::Packet sample(const Measurement& measurement, bool has_current_sensor);
  /// Uptime restarts from the last sample. What the gauge would save survives.
  void reboot();
  /// Moves the estimate of the charge, by a percentage of the capacity, with no current.
  void recalibrate(double jump_pct);

 private:
  struct Setup;

  gw_saved saved() const;
  void restart_from(const gw_saved& saved);
  gw_charger charger(const Measurement& measurement) const;

  std::shared_ptr<const Setup> setup_;  ///< The gauge points into it, so copies share it.
  gw_gauge gauge_{};
  uint8_t version_;
  int64_t boot_ms_;
  int64_t last_ms_ = 0;
};

}  // namespace gaugeway::sim
