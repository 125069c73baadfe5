#include "device/firmware.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>
#include <vector>

namespace gaugeway::sim {
namespace {

/// The anchors lie this far inside the cell's limits, so that a coarse interval cannot miss them.
constexpr double kAnchorMarginV = 0.03;
constexpr double kCriticalSoc = 0.05;
/// A charger's status pin shows charging above this current, in ratings an hour.
constexpr double kChargingC = 0.01;

template <typename T>
T saturate(double value) {
  using Limits = std::numeric_limits<T>;
  return static_cast<T>(std::clamp<double>(std::round(value), Limits::min(), Limits::max()));
}

uint16_t millivolts(double volts) {
  return saturate<uint16_t>(volts * 1000);
}

}  // namespace

/// The profile of the simulated cell, and the settings that its maker would choose.
struct Firmware::Setup {
  explicit Setup(const DeviceSpec& spec) {
    const Chemistry& cell = *spec.chemistry;
    for (const OcvPoint& point : cell.ocv) {
      curve.insert(curve.begin(),
                   {millivolts(point.voltage_v), saturate<uint16_t>(point.soc * 1e4)});
    }
    profile = {.version = GW_PROFILE_VERSION,
               .chemistry = static_cast<uint8_t>(cell.kind),
               .curve_points = static_cast<uint8_t>(curve.size()),
               .curve = curve.data(),
               .full_mv = millivolts(cell.full_v - kAnchorMarginV),
               .empty_mv = millivolts(cell.empty_v + kAnchorMarginV),
               .critical_mv = millivolts(cell.voltage_at(kCriticalSoc / 5)),
               .critical_clear_mv = millivolts(cell.voltage_at(kCriticalSoc))};
    config = {.profile = &profile,
              .capacity_mah = saturate<uint32_t>(spec.rated_mah),
              // Packets carry the measurements themselves.
              .filter_window = 1,
              .empty_current_ua = saturate<uint32_t>(1500 * spec.load_ma),
              .anchor_hold_ms = 1,
              .max_gap_s = saturate<uint16_t>(900 + static_cast<double>(spec.interval_ms) / 1000)};
  }
  Setup(const Setup&) = delete;

  std::vector<gw_curve_point> curve;
  gw_profile profile{};
  gw_config config{};
};

Firmware::Firmware(const DeviceSpec& spec)
    : setup_(std::make_shared<Setup>(spec)),
      version_(spec.version),
      boot_ms_(-int64_t{spec.uptime_ms}) {
  [[maybe_unused]] const gw_config_error error = gw_gauge_init(&gauge_, &setup_->config);
  assert(error == GW_CONFIG_OK);
  // The device has a past: it knows its cycles, its capacity and, unless it plays a log, its
  // charge.
  if (spec.log.empty()) {
    const gw_reading at_rest{
        .valid = GW_HAS_VOLTAGE,
        .voltage_mv = millivolts(spec.chemistry->voltage_at(spec.soc_pct / 100))};
    gw_gauge_update(&gauge_, 0, &at_rest);
  }
  gw_saved past = saved();
  past.charge_cycles = spec.cycles;
  past.capacity_uah = saturate<uint32_t>(10.0 * past.rated_mah * spec.health_pct);
  past.remaining_uah = saturate<uint32_t>(past.capacity_uah * spec.soc_pct / 100);
  restart_from(past);
}

protocol::Packet Firmware::sample(const Measurement& measurement, bool has_current_sensor) {
  gw_reading reading{.charger = static_cast<uint8_t>(charger(measurement)), .active = true};
  const auto read = [&reading](std::optional<double> value, double scale, unsigned bit) {
    if (value) reading.valid = static_cast<uint8_t>(reading.valid | bit);
    return saturate<int32_t>(value.value_or(0) * scale);
  };
  reading.voltage_mv = read(measurement.voltage_v, 1e3, GW_HAS_VOLTAGE);
  reading.temperature_centi_c = read(measurement.temperature_c, 1e2, GW_HAS_TEMPERATURE);
  if (has_current_sensor) reading.current_ua = read(measurement.current_a, 1e6, GW_HAS_CURRENT);
  last_ms_ = measurement.time_ms;
  gw_gauge_update(&gauge_, static_cast<uint32_t>(last_ms_ - boot_ms_), &reading);

  uint8_t bytes[GW_MAX_PACKET_SIZE];
  protocol::Packet packet;
  [[maybe_unused]] const auto status =
      protocol::decode(bytes, gw_gauge_packet(&gauge_, version_, bytes, sizeof bytes), packet);
  assert(status == protocol::DecodeStatus::kOk);
  // As iBattery firmware sends it: the gauge would flag the sensor that it lacks.
  if (!has_current_sensor)
    packet.status_flags &= ~(protocol::kCurrentFailed | protocol::kChargeFailed);
  return packet;
}

void Firmware::reboot() {
  boot_ms_ = last_ms_;
  restart_from(saved());
}

void Firmware::recalibrate(double jump_pct) {
  gw_saved moved = saved();
  const double capacity_uah = moved.capacity_uah;
  moved.remaining_uah = saturate<uint32_t>(
      std::min(moved.remaining_uah + capacity_uah * jump_pct / 100, capacity_uah));
  restart_from(moved);
}

gw_saved Firmware::saved() const {
  gw_saved state;
  gw_gauge_export(&gauge_, &state);
  return state;
}

void Firmware::restart_from(const gw_saved& saved) {
  gw_gauge_init(&gauge_, &setup_->config);
  [[maybe_unused]] const gw_import_result result = gw_gauge_import(&gauge_, &saved);
  assert(result == GW_IMPORT_OK);
}

gw_charger Firmware::charger(const Measurement& measurement) const {
  if (!measurement.current_a || setup_->profile.chemistry == GW_CHEMISTRY_CR2032) {
    return GW_CHARGER_UNKNOWN;
  }
  const double rate_c = *measurement.current_a * 1000 / setup_->config.capacity_mah;
  if (rate_c < -kChargingC) return GW_CHARGER_CHARGING;
  const bool full = rate_c < kChargingC && measurement.voltage_v > setup_->profile.full_mv / 1e3;
  return full ? GW_CHARGER_FINISHED : GW_CHARGER_OFF;
}

}  // namespace gaugeway::sim
