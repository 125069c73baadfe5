#include "query/influx_samples.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

namespace gaugeway::query {
namespace {

using analytics::Sample;

/// Two gateways stamp one sample within this of each other, if their clocks are synchronised.
constexpr int64_t kSameSampleMs = 500;
/// The furthest apart that two copies with an uptime can lie, and still be known for copies.
constexpr int64_t kMostSkewMs = 300'000;
constexpr size_t kMostRecent = 256;

enum Column { kMv, kVolts, kCelsius, kSoc, kMa, kMah, kSoh, kPowerState, kFlags, kCycles, kUptime };

/// Empty if the value is missing or does not fit.
template <typename Integer>
std::optional<Integer> scaled(const sinks::Point& point, Column column, double scale) {
  const double value = std::round(point.number(column).value_or(NAN) * scale);
  using Range = std::numeric_limits<Integer>;
  if (!(value >= Range::min() && value <= Range::max())) return std::nullopt;
  return static_cast<Integer>(value);
}

auto readings(const Sample& sample) {
  return std::tie(sample.voltage_mv, sample.temperature_centi_c, sample.soc_centi_pct,
                  sample.current_centi_ma, sample.charge_centi_mah);
}

}  // namespace

std::vector<std::string_view> InfluxSamples::fields() {
  return {"voltage_mv", "voltage_v",   "temperature_c", "soc_pct",     "current_ma", "coulomb_mah",
          "soh_pct",    "power_state", "status_flags",  "cycle_count", "uptime_ms"};
}

std::optional<Sample> InfluxSamples::take(const sinks::Point& point) {
  Sample sample{.at = {point.wall_ms, point.wall_ms}};
  sample.status_flags = scaled<uint32_t>(point, kFlags, 1);
  sample.cycle_count = scaled<uint32_t>(point, kCycles, 1);

  // ibattery-gateway wrote 0 for a failed reading, and for whatever the device does not measure.
  const auto good = [&sample](protocol::Failed flag) {
    return (sample.status_flags.value_or(0) & flag) == 0;
  };
  if (good(protocol::kVoltageFailed)) {
    sample.voltage_mv = scaled<int32_t>(point, kMv, 1);
    if (!sample.voltage_mv) sample.voltage_mv = scaled<int32_t>(point, kVolts, 1000);
  }
  if (good(protocol::kTemperatureFailed)) {
    sample.temperature_centi_c = scaled<int32_t>(point, kCelsius, 100);
  }
  if (good(protocol::kSocFailed)) sample.soc_centi_pct = scaled<int32_t>(point, kSoc, 100);
  const auto state = scaled<uint8_t>(point, kPowerState, 1);
  if (state && good(protocol::kPowerStateFailed)) sample.power_state = protocol::PowerState{*state};
  if (const auto soh = scaled<int32_t>(point, kSoh, 100); soh != 0) sample.soh_centi_pct = soh;
  if (good(protocol::kCurrentFailed)) sample.current_centi_ma = scaled<int32_t>(point, kMa, 100);
  if (good(protocol::kChargeFailed)) sample.charge_centi_mah = scaled<int32_t>(point, kMah, 100);
  has_current_sensor_ = has_current_sensor_ || sample.current_centi_ma.value_or(0) != 0 ||
                        sample.charge_centi_mah.value_or(0) != 0;
  if (!has_current_sensor_ && sample.current_centi_ma && sample.charge_centi_mah) {
    sample.current_centi_ma = sample.charge_centi_mah = std::nullopt;
  }

  while (recent_.size() > kMostRecent ||
         (!recent_.empty() && point.wall_ms - recent_.front().sample.at.wall_ms > kMostSkewMs)) {
    recent_.pop_front();
  }
  const Given given{sample, scaled<uint32_t>(point, kUptime, 1)};
  if (is_copy(given)) return std::nullopt;
  recent_.push_back(given);
  return sample;
}

bool InfluxSamples::is_copy(const Given& point) const {
  const int64_t wall_ms = point.sample.at.wall_ms;
  const Given* newest = recent_.empty() ? nullptr : &recent_.back();
  if (newest != nullptr && newest->uptime_ms && point.uptime_ms) {
    // The uptime has gone back a little, and is too long for a restart to explain that.
    const int64_t behind_ms = int64_t{*newest->uptime_ms} - *point.uptime_ms;
    const bool may_have_restarted =
        *point.uptime_ms <= wall_ms - newest->sample.at.wall_ms + kMostSkewMs;
    if (behind_ms > 0 && behind_ms <= kMostSkewMs && !may_have_restarted) return true;
  }
  return std::ranges::any_of(recent_, [&](const Given& other) {
    const bool same_moment = other.uptime_ms && point.uptime_ms
                                 ? other.uptime_ms == point.uptime_ms
                                 : wall_ms - other.sample.at.wall_ms < kSameSampleMs;
    return same_moment && readings(other.sample) == readings(point.sample);
  });
}

}  // namespace gaugeway::query
