#pragma once

#include "device/source.hpp"
#include "device/spec.hpp"
#include "gaugeway/protocol/packet.hpp"

namespace gaugeway::sim {

/// Turns measurements into packets, as a simple gauge would: it counts charge, takes the end of
/// a charge as full, and learns the capacity from each discharge that goes from full to empty.
class Firmware {
 public:
  explicit Firmware(const DeviceSpec& spec);

  protocol::Packet sample(const Measurement& measurement, bool has_current_sensor);
  /// Uptime restarts from the last sample. What the gauge has learned survives.
  void reboot() { boot_ms_ = last_.time_ms; }
  /// Moves the estimate of the charge, by a percentage of the capacity, with no current.
  void recalibrate(double jump_pct);

 private:
  void count_charge(const Measurement& measurement);
  void find_ends(double voltage_v, double current_ma);
  protocol::PowerState state(std::optional<double> current_ma, double soc) const;

  const Chemistry* chemistry_;
  uint8_t version_;
  double rated_mah_;
  int64_t longest_gap_ms_;
  int64_t boot_ms_;
  uint32_t cycles_;
  double capacity_mah_;
  double charge_mah_;
  bool charge_known_;
  std::optional<double> drawn_since_full_mah_;
  double drawn_since_cycle_mah_ = 0;
  bool reached_empty_ = false;
  Measurement last_;
};

}  // namespace gaugeway::sim
