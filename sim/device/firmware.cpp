#include "device/firmware.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <limits>
#include <random>

namespace gaugeway::sim {
namespace {

/// The anchors lie this far inside the cell's limits, so that a coarse interval cannot miss them.
constexpr double kAnchorMarginV = 0.03;
constexpr double kCriticalSoc = 0.05;
/// A charger's status pin shows charging above this current, in ratings an hour.
constexpr double kChargingC = 0.01;
constexpr uint8_t kBankCells = 4;
constexpr uint16_t kEngineRpm = 1800;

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
void Firmware::configure(const DeviceSpec& spec) {
  const Chemistry& cell = *spec.chemistry;
  for (const OcvPoint& point : cell.ocv) {
    curve_.insert(curve_.begin(),
                  {millivolts(point.voltage_v), saturate<uint16_t>(point.soc * 1e4)});
  }
  profile_ = {.version = GW_PROFILE_VERSION,
              .chemistry = static_cast<uint8_t>(cell.kind),
              .curve_points = static_cast<uint8_t>(curve_.size()),
              .curve = curve_.data(),
              .full_mv = millivolts(cell.full_v - kAnchorMarginV),
              .empty_mv = millivolts(cell.empty_v + kAnchorMarginV),
              .critical_mv = millivolts(cell.voltage_at(kCriticalSoc / 5)),
              .critical_clear_mv = millivolts(cell.voltage_at(kCriticalSoc))};
  config_ = {.profile = &profile_,
             .capacity_mah = saturate<uint32_t>(spec.rated_mah),
             // Packets carry the measurements themselves.
             .filter_window = 1,
             .empty_current_ua = saturate<uint32_t>(1500 * spec.load_ma),
             .anchor_hold_ms = 1,
             .max_gap_s = saturate<uint16_t>(900 + static_cast<double>(spec.interval_ms) / 1000)};
  if (!spec.bank) return;
  config_.series_cells = kBankCells;
  if (spec.log.empty()) cells_ = kBankCells;
  const gw_bank_config bank{.tail_current_pct = 10, .full_hold_s = 60};
  [[maybe_unused]] const gw_bank_error error = gw_bank_init(&bank_, &bank, &config_);
  assert(error == GW_BANK_OK);
}

Firmware::Firmware(const DeviceSpec& spec)
    : service_{.gauge = &gauge_,
               .bank = spec.bank ? &bank_ : nullptr,
               .history = spec.history_bytes != 0 ? &history_ : nullptr,
               .interval_ms = spec.log.empty() ? static_cast<uint32_t>(spec.interval_ms) : 0,
               .visit_every_s = spec.visit_every_s,
               .firmware_major = 1,
               .has_totals = spec.totals},
      version_(spec.version),
      boot_ms_(-int64_t{spec.uptime_ms}) {
  configure(spec);
  if (spec.history_in_flash) {
    flash_.emplace(spec.history_bytes);
  } else {
    ram_.resize(spec.history_bytes);
  }
  boot();
  [[maybe_unused]] const gw_config_error error = gw_gauge_init(&gauge_, &config_);
  assert(error == GW_CONFIG_OK);
  // The device has a past: it knows its cycles, its capacity and, unless it plays a log, its
  // charge.
  if (spec.log.empty()) {
    const gw_reading at_rest{
        .valid = GW_HAS_VOLTAGE,
        .voltage_mv = millivolts(cells_ * spec.chemistry->voltage_at(spec.soc_pct / 100))};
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
  reading.voltage_mv = read(measurement.voltage_v, 1e3 * cells_, GW_HAS_VOLTAGE);
  reading.temperature_centi_c = read(measurement.temperature_c, 1e2, GW_HAS_TEMPERATURE);
  if (has_current_sensor) reading.current_ua = read(measurement.current_a, 1e6, GW_HAS_CURRENT);
  if (service_.bank != nullptr) run_engine(measurement);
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

/// The engine runs whenever the bank charges.
void Firmware::run_engine(const Measurement& measurement) {
  const double output_a = std::max(0.0, -measurement.current_a.value_or(0));
  const gw_engine_reading engine{.valid = GW_ENGINE_HAS_RPM | GW_ENGINE_HAS_CURRENT,
                                 .rpm = output_a > 0 ? kEngineRpm : uint16_t{0},
                                 .alternator_ua = saturate<int32_t>(output_a * 1e6)};
  gw_bank_set_engine(&bank_, &engine);
}

void Firmware::boot() {
  // Not seeded: a gateway must be able to tell two runs of the simulator apart.
  boot_id_ = service_.boot_id = std::max(1U, std::random_device()());
  if (service_.history == nullptr) return;
  [[maybe_unused]] const gw_history_status status =
      flash_ ? gw_history_open_flash(&history_, flash_->driver(), boot_id_)
             : gw_history_open_ram(&history_, ram_.data(), ram_.size(), boot_id_);
  assert(status == GW_HISTORY_OK);
  boot_id_ = gw_history_boot_id(&history_);
}

std::optional<uint32_t> Firmware::record(const protocol::Packet& packet) {
  if (service_.history == nullptr) return std::nullopt;
  uint8_t bytes[GW_MAX_PACKET_SIZE];
  [[maybe_unused]] const gw_history_status status =
      gw_history_add(&history_, bytes, protocol::encode(packet, bytes, sizeof bytes));
  assert(status == GW_HISTORY_OK);
  return gw_history_next(&history_) - 1;
}

Bytes Firmware::info(bool has_current_sensor) const {
  gw_service service = service_;
  service.has_current_sensor = has_current_sensor;
  Bytes bytes(GW_INFO_SIZE);
  bytes.resize(gw_service_info(&service, bytes.data(), bytes.size()));
  return bytes;
}

Bytes Firmware::totals() const {
  Bytes bytes(GW_TOTALS_SIZE);
  bytes.resize(gw_service_totals(&service_, bytes.data(), bytes.size()));
  return bytes;
}

uint8_t Firmware::request(ByteView request, bool subscribed, int64_t time_ms) {
  return gw_transfer_request(&transfer_, service_.history,
                             static_cast<uint32_t>(uptime_ms(time_ms)), subscribed, request.data(),
                             request.size());
}

Bytes Firmware::next_frame(size_t room) {
  Bytes frame(room);
  frame.resize(gw_transfer_frame(&transfer_, UINT16_MAX, frame.data(), frame.size()));
  if (!frame.empty()) gw_transfer_sent(&transfer_);
  return frame;
}

void Firmware::reboot() {
  ++boots_;
  boot();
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
  gw_gauge_init(&gauge_, &config_);
  [[maybe_unused]] const gw_import_result result = gw_gauge_import(&gauge_, &saved);
  assert(result == GW_IMPORT_OK);
}

gw_charger Firmware::charger(const Measurement& measurement) const {
  if (!measurement.current_a || profile_.chemistry == GW_CHEMISTRY_CR2032) {
    return GW_CHARGER_UNKNOWN;
  }
  const double rate_c = *measurement.current_a * 1000 / config_.capacity_mah;
  if (rate_c < -kChargingC) return GW_CHARGER_CHARGING;
  const bool full = rate_c < kChargingC && measurement.voltage_v > profile_.full_mv / 1e3;
  return full ? GW_CHARGER_FINISHED : GW_CHARGER_OFF;
}

}  // namespace gaugeway::sim
