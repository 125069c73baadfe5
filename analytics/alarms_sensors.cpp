#include "alarms_sensors.hpp"

#include <algorithm>
#include <cmath>

namespace gaugeway::analytics {
namespace {

using Type = AnomalyType;

constexpr double kMostCycles = 20'000;
constexpr double kQuickestCycleS = 600;
constexpr double kRebootsPerHour = 4;
constexpr double kSteadyAfterRebootS = 1800;
constexpr double kFailedAfterS = 600;
constexpr uint32_t kFailedReadings = 5;
constexpr uint32_t kStuckReadings = 30;
/// A value that has changed less often than this may be a nominal one, as in many logs.
constexpr uint32_t kChangesOfALiveSensor = 20;
constexpr double kHairC = 0.1;

Verdict blame(uint32_t sensors) {
  return {.bad = sensors != 0, .clear = sensors == 0, .sensors = sensors};
}

}  // namespace

void SensorWatch::Run::add(std::optional<double> reading, const Step& step) {
  if (!reading) return;
  if (reading == value) {
    if (readings < UINT32_MAX) ++readings;
    if (step.gap) return;
    seconds += step.seconds;
    drawn_mah += step.now.current_ma.value_or(0) * step.seconds / kSecondsPerHour;
    return;
  }
  const double change = *reading - value.value_or(*reading);
  const bool turned = change * last_change < 0 && std::abs(change) < kHairC;
  // The repeats since the last change count against it only now that they have proved harmless.
  jitter = jitter / (1 + (1.0 + readings) / 100) + (turned ? 0.01 : 0);
  last_change = change;
  changes = std::min(changes + 1, kChangesOfALiveSensor);
  value = reading;
  readings = 0;
  seconds = drawn_mah = 0;
}

/// A steady value is suspect only where physics, or the sensor's own past, rules it out.
Verdict SensorWatch::stuck(const Step& step, const AlarmContext& context) {
  voltage_.add(step.now.voltage_v, step);
  current_.add(step.now.current_ma, step);
  temperature_.add(step.now.temperature_c, step);
  const auto still = [&context](const Run& run, double usual_s) {
    return run.readings >= kStuckReadings && run.changes >= kChangesOfALiveSensor &&
           run.seconds >= context.limits.sensor_fault_after_s.value_or(usual_s);
  };
  uint32_t sensors = 0;
  if (const auto mah = context.capacity_mah) {
    // A coin cell's voltage is flat for most of its life.
    const bool sloped = context.pack && !context.pack->primary();
    if (sloped && voltage_.drawn_mah > 0.4 * *mah && still(voltage_, kFailedAfterS)) {
      sensors |= protocol::kVoltageFailed;
    }
    if (current_.drawn_mah > 3 * *mah && still(current_, kFailedAfterS)) {
      sensors |= protocol::kCurrentFailed;
    }
  }
  // At that jitter, so many repeats would have held twenty turns.
  if (temperature_.jitter * temperature_.readings > 20 && temperature_.jitter > 0.02 &&
      still(temperature_, 6 * kSecondsPerHour)) {
    sensors |= protocol::kTemperatureFailed;
  }
  return blame(sensors);
}

/// A device may flag for ever a sensor that it was built without.
Verdict SensorWatch::failed(const Screened& screened, const Limits& limits) {
  const Reading& now = screened.step.now;
  if (now.temperature_c) worked_ |= protocol::kTemperatureFailed;
  if (now.current_ma) worked_ |= protocol::kCurrentFailed;
  if (now.soc_pct) worked_ |= protocol::kSocFailed;
  if (now.charge_mah) worked_ |= protocol::kChargeFailed;
  const uint32_t sensors = screened.flagged & worked_;
  if (sensors == 0) {
    failing_.reset();
    return blame(0);
  }
  if (!failing_ || (failing_->sensors & sensors) == 0) failing_ = Failing{now.at, 0, sensors};
  failing_->sensors &= sensors;
  failing_->readings = std::min(failing_->readings + 1, kFailedReadings);
  const bool long_enough = failing_->readings >= kFailedReadings &&
                           seconds_between(failing_->since, now.at) >=
                               limits.sensor_fault_after_s.value_or(kFailedAfterS);
  return long_enough ? blame(sensors) : Verdict{};
}

Verdict SensorWatch::reboots(const Moment& at, bool rebooted, const Limits& limits) {
  const double limit = limits.reboots_per_hour.value_or(kRebootsPerHour);
  while (!reboots_.empty() && seconds_between(reboots_.front(), at) > kSecondsPerHour) {
    reboots_.erase(reboots_.begin());
  }
  if (rebooted) reboots_.slide(at);
  if (reboots_.empty() || limit <= 0) return whether(false);
  const auto recent = static_cast<double>(reboots_.size());
  return {.bad = rebooted && recent >= limit,
          .clear = seconds_between(reboots_.back(), at) >= kSteadyAfterRebootS,
          .value = recent,
          .limit = limit};
}

Verdict SensorWatch::count(const Moment& at, uint32_t cycle_count) {
  double most = kMostCycles;
  if (counted_) {
    const double since = std::floor(seconds_between(counted_->at, at) / kQuickestCycleS);
    most = std::min(most, counted_->value + 2 + since);
  }
  // A fall is a gauge that has lost its memory, and may yet get it back.
  if (cycle_count <= most && (!counted_ || cycle_count >= counted_->value)) {
    counted_ = {at, static_cast<double>(cycle_count)};
  }
  return whether(cycle_count > most, cycle_count, most);
}

void SensorWatch::add(const Screened& screened, std::optional<uint32_t> cycle_count,
                      const AlarmContext& context, const Judge& judge) {
  const Moment& at = screened.step.now.at;
  Verdict fault = whether(screened.sensor_fault);
  fault.sensors = screened.impossible;
  judge(Type::kSensorFault, fault);
  judge(Type::kSensorFailed, failed(screened, context.limits));
  judge(Type::kRebootLoop, reboots(at, screened.rebooted, context.limits));
  if (screened.blank) return;
  judge(Type::kSensorStuck, stuck(screened.step, context));
  if (cycle_count) judge(Type::kCycleCountInvalid, count(at, *cycle_count));
}

}  // namespace gaugeway::analytics
