#pragma once

#include "device/flash.hpp"
#include "device/source.hpp"
#include "device/spec.hpp"
#include "gaugeway/protocol/packet.hpp"
#include "gaugeway/service.h"

namespace gaugeway::sim {

/// A device's application: it passes each measurement to the real gauge, and runs the real history
/// and service.
class Firmware : Pinned {
 public:
  explicit Firmware(const DeviceSpec& spec);

  protocol::Packet sample(const Measurement& measurement, bool has_current_sensor);
  /// Uptime restarts from the last sample. What the gauge would save survives.
  void reboot();
  /// Moves the estimate of the charge, by a percentage of the capacity, with no current.
  void recalibrate(double jump_pct);

  /// Adds the last sample to the history, and returns its number there.
  std::optional<uint32_t> record(const protocol::Packet& packet);
  uint32_t boots() const { return boots_; }
  uint32_t boot_id() const { return boot_id_; }
  uint64_t uptime_ms(int64_t time_ms) const { return time_ms - boot_ms_; }

  Bytes info(bool has_current_sensor) const;
  Bytes totals() const;
  /// Returns the ATT error.
  uint8_t request(ByteView request, bool subscribed, int64_t time_ms);
  /// Of up to `room` bytes; empty after the last.
  Bytes next_frame(size_t room);
  void end_reply() { gw_transfer_reset(&transfer_); }

 private:
  void configure(const DeviceSpec& spec);
  void boot();
  void run_engine(const Measurement& measurement);
  gw_saved saved() const;
  void restart_from(const gw_saved& saved);
  gw_charger charger(const Measurement& measurement) const;

  std::vector<gw_curve_point> curve_;
  gw_profile profile_{};
  gw_config config_{};
  gw_bank bank_{};
  gw_gauge gauge_{};
  Bytes ram_;
  std::optional<Flash> flash_;
  gw_history history_{};
  gw_transfer transfer_{};
  gw_service service_{};
  double cells_ = 1;  ///< The pack's voltage over the source's.
  uint32_t boots_ = 0;
  uint32_t boot_id_ = 0;
  uint8_t version_;
  int64_t boot_ms_;
  int64_t last_ms_ = 0;
};

}  // namespace gaugeway::sim
