#include "device/firmware.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gaugeway::sim {
namespace {

constexpr int64_t kLongestGapMs = 15 * 60'000;
constexpr double kRestC = 0.01;
constexpr double kTaperC = 0.025;
constexpr double kEndMarginV = 0.05;
constexpr double kCriticalSoc = 0.05;

template <typename T>
T saturate(double value) {
  using Limits = std::numeric_limits<T>;
  return static_cast<T>(std::clamp<double>(std::round(value), Limits::min(), Limits::max()));
}

}  // namespace

Firmware::Firmware(const DeviceSpec& spec)
    : chemistry_(spec.chemistry),
      version_(spec.version),
      rated_mah_(spec.rated_mah),
      longest_gap_ms_(std::max(kLongestGapMs, spec.interval_ms)),
      boot_ms_(-int64_t{spec.uptime_ms}),
      cycles_(spec.cycles),
      capacity_mah_(spec.rated_mah * spec.health_pct / 100),
      charge_mah_(capacity_mah_ * spec.soc_pct / 100),
      charge_known_(spec.log.empty()) {}

protocol::Packet Firmware::sample(const Measurement& measurement, bool has_current_sensor) {
  using namespace protocol;
  Measurement seen = measurement;
  if (!has_current_sensor) seen.current_a.reset();
  // Nothing real reads beyond this, and the count must stay finite whatever a log holds.
  if (seen.current_a) seen.current_a = std::clamp(*seen.current_a, -1e5, 1e5);
  const auto current_ma = seen.current_a ? std::optional(*seen.current_a * 1000) : std::nullopt;

  if (seen.voltage_v && (!charge_known_ || !has_current_sensor)) {
    charge_mah_ = capacity_mah_ * chemistry_->soc_at(*seen.voltage_v);
    charge_known_ = true;
  }
  count_charge(seen);
  if (seen.voltage_v && current_ma) find_ends(*seen.voltage_v, *current_ma);
  last_ = seen;

  const double soc = charge_mah_ / capacity_mah_;
  Packet packet{
      .version = version_,
      .uptime_ms = static_cast<uint32_t>(seen.time_ms - boot_ms_),
      .voltage_mv = saturate<int32_t>(seen.voltage_v.value_or(0) * 1000),
      .temperature_centi_c = saturate<int32_t>(seen.temperature_c.value_or(0) * 100),
      .soc_centi_pct = saturate<uint16_t>(charge_known_ ? soc * 10'000 : 0),
      .power_state = state(current_ma, soc),
      .cycle_count = cycles_,
      .current_centi_ma = saturate<int32_t>(current_ma.value_or(0) * 100),
      .charge_centi_mah = saturate<int32_t>(current_ma && charge_known_ ? charge_mah_ * 100 : 0),
      .soh_centi_pct = saturate<uint16_t>(std::min(1.0, capacity_mah_ / rated_mah_) * 10'000)};
  if (!seen.voltage_v) packet.status_flags |= kVoltageFailed;
  if (!seen.temperature_c) packet.status_flags |= kTemperatureFailed;
  if (!charge_known_) packet.status_flags |= kSocFailed;
  if (has_current_sensor && version_ >= 3) {
    if (!current_ma) packet.status_flags |= kCurrentFailed;
    if (!current_ma || !charge_known_) packet.status_flags |= kChargeFailed;
  }
  return packet;
}

void Firmware::recalibrate(double jump_pct) {
  charge_mah_ = std::clamp(charge_mah_ + capacity_mah_ * jump_pct / 100, 0.0, capacity_mah_);
}

void Firmware::count_charge(const Measurement& measurement) {
  const int64_t gap_ms = measurement.time_ms - last_.time_ms;
  if (!measurement.current_a || !last_.current_a || gap_ms > longest_gap_ms_) return;
  const double mean_a = (*measurement.current_a + *last_.current_a) / 2;
  const double drawn_mah = mean_a * static_cast<double>(gap_ms) / 3600;
  charge_mah_ = std::clamp(charge_mah_ - drawn_mah, 0.0, capacity_mah_);
  if (drawn_since_full_mah_) *drawn_since_full_mah_ += drawn_mah;
  drawn_since_cycle_mah_ += std::max(0.0, drawn_mah);
}

void Firmware::find_ends(double voltage_v, double current_ma) {
  if (!chemistry_->rechargeable) return;
  if (current_ma > kRestC * rated_mah_) {
    // Only the end of a discharge counts: a load can pull the voltage down for a moment.
    reached_empty_ = voltage_v < chemistry_->empty_v + 4 * kEndMarginV;
    return;
  }
  if (reached_empty_) {
    const double drawn_mah = drawn_since_full_mah_.value_or(0);
    if (drawn_mah > capacity_mah_ / 2) {
      capacity_mah_ = drawn_mah;
      charge_mah_ = 0;
    }
    drawn_since_full_mah_.reset();
    reached_empty_ = false;
  }
  if (voltage_v > chemistry_->full_v - kEndMarginV && -current_ma < kTaperC * rated_mah_) {
    charge_mah_ = capacity_mah_;
    drawn_since_full_mah_ = 0;
    if (drawn_since_cycle_mah_ > capacity_mah_ / 2) {
      ++cycles_;
      drawn_since_cycle_mah_ = 0;
    }
  }
}

protocol::PowerState Firmware::state(std::optional<double> current_ma, double soc) const {
  using enum protocol::PowerState;
  const double rest_ma = kRestC * rated_mah_;
  if (current_ma && *current_ma < -rest_ma) return kCharging;
  if (charge_known_ && soc < kCriticalSoc) return kCritical;
  if (!current_ma || !chemistry_->rechargeable) return kActive;
  if (*current_ma > rest_ma) return kDischarging;
  return soc > 0.99 ? kCharged : kIdle;
}

}  // namespace gaugeway::sim
