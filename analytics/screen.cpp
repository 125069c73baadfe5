#include "screen.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gaugeway::analytics {
namespace {

constexpr double kMaxCurrentMa = 2e6;
constexpr double kMaxCRate = 100;
// A gap is a silence of several usual intervals, within these bounds.
constexpr double kIntervalsInGap = 6;
constexpr double kShortestGapS = 60;
constexpr double kLongestIntervalS = 2 * kSecondsPerHour;
constexpr double kLongestFirstIntervalS = 900;
constexpr double kRecalibrationPoints = 10;

Screened believe(const Sample& sample, std::optional<double> capacity_mah) {
  Screened out;
  const auto within = [&out](std::optional<int32_t> raw, double per_unit, double low, double high,
                             uint32_t sensor) -> std::optional<double> {
    if (!raw) return std::nullopt;
    const double value = *raw / per_unit;
    if (value >= low && value <= high) return value;
    out.sensor_fault = true;
    out.impossible |= sensor;
    return std::nullopt;
  };
  out.flagged = sample.status_flags.value_or(0);
  out.rebooted = sample.rebooted;
  Reading& now = out.step.now;
  now.at = sample.at;
  now.temperature_c =
      within(sample.temperature_centi_c, 100, -80, 1200, protocol::kTemperatureFailed);
  if (sample.voltage_mv == 0 && sample.current_centi_ma.value_or(0) == 0 &&
      sample.charge_centi_mah.value_or(0) == 0) {
    // A cell that has burnt down to 0 V is still hot, so any other temperature stands.
    if (sample.temperature_centi_c == 0) now.temperature_c.reset();
    out.sensor_fault = out.blank = true;
    out.impossible |= protocol::kVoltageFailed;
    return out;
  }
  const double max_ma =
      std::clamp(kMaxCRate * capacity_mah.value_or(kMaxCurrentMa), 1e4, kMaxCurrentMa);
  now.voltage_v = within(sample.voltage_mv, 1000, -1, 1000, protocol::kVoltageFailed);
  now.soc_pct = within(sample.soc_centi_pct, 100, 0, 110, protocol::kSocFailed);
  now.current_ma = within(sample.current_centi_ma, 100, -max_ma, max_ma, protocol::kCurrentFailed);
  now.charge_mah = within(sample.charge_centi_mah, 100, -1e7, 1e7, protocol::kChargeFailed);
  now.soh_pct = within(sample.soh_centi_pct, 100, 0, 150, 0);
  if (sample.power_state) now.power_state = static_cast<uint32_t>(*sample.power_state);
  return out;
}

/// The change in the gauge's figure, in points: of its state of charge, else of its count.
double gauge_change(const Step& step, std::optional<double> capacity_mah) {
  const Reading& a = step.before;
  const Reading& b = step.now;
  const double soc = a.soc_pct && b.soc_pct ? *b.soc_pct - *a.soc_pct : 0;
  if (std::abs(soc) >= kRecalibrationPoints || !a.charge_mah || !b.charge_mah || !capacity_mah) {
    return soc;
  }
  return 100 * (*b.charge_mah - *a.charge_mah) / *capacity_mah;
}

std::optional<double> find_recalibration(const Step& step, std::optional<double> capacity_mah) {
  const Reading& a = step.before;
  const Reading& b = step.now;
  const double change = gauge_change(step, capacity_mah);
  // Where the current or the size is unknown, allow for emptying in ten minutes.
  double explained = step.seconds / 6;
  if (a.current_ma && b.current_ma) {
    const double mah =
        std::max(std::abs(*a.current_ma), std::abs(*b.current_ma)) * step.seconds / kSecondsPerHour;
    if (!step.gap && (capacity_mah || mah == 0)) explained = 200 * mah / capacity_mah.value_or(1);
  } else if (a.voltage_v && b.voltage_v &&
             std::copysign(1.0, change) * (*b.voltage_v - *a.voltage_v) >= 0.01) {
    return std::nullopt;  // A gauge with no current sensor follows the voltage.
  }
  if (std::abs(change) < kRecalibrationPoints + explained) return std::nullopt;
  return change;
}

}  // namespace

bool Screen::is_gap(double seconds) {
  if (!usual_interval_s_) {
    usual_interval_s_ = std::min(seconds, kLongestFirstIntervalS);
    return seconds > kLongestFirstIntervalS;
  }
  double& usual = *usual_interval_s_;
  const bool gap = seconds > std::clamp(kIntervalsInGap * usual, kShortestGapS, kLongestIntervalS);
  // Doubling follows a device that slows down, and is little moved by one long silence.
  usual =
      seconds > usual ? std::min(seconds, 2 * std::max(usual, 1.0)) : 0.9 * usual + 0.1 * seconds;
  return gap;
}

Screened Screen::add(const Sample& sample, std::optional<double> capacity_mah) {
  Screened out = believe(sample, capacity_mah);
  Step& step = out.step;
  step.before = last_.value_or(step.now);
  step.seconds = seconds_between(step.before.at, step.now.at);
  rebooted_ = rebooted_ || sample.rebooted;
  if (out.blank) return out;

  const bool silence = last_ && is_gap(step.seconds);
  step.gap = std::exchange(rebooted_, false) || silence;
  step.gap = step.gap && last_;
  step.recalibration = find_recalibration(step, capacity_mah);
  last_ = step.now;
  return out;
}

}  // namespace gaugeway::analytics
