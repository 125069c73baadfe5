#include "device/cell.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace gaugeway::sim {
namespace {

constexpr int64_t kStepMs = 15'000;
constexpr double kMsPerHour = 3.6e6;
constexpr double kChargeC = 0.5;
constexpr double kTaperC = 0.02;
constexpr double kWarmingCPerWattPerAh = 120;
constexpr double kCoolingMs = 300'000;
constexpr double kOverheatC = 46;
constexpr double kOverheatRiseMs = 15'000;

void approach(double& value, double target, double time_constants) {
  value = target + (value - target) * std::exp(-time_constants);
}

}  // namespace

Cell::Cell(const DeviceSpec& spec)
    : spec_(spec),
      rated_ah_(spec.rated_mah / 1000),
      capacity_ah_(rated_ah_ * spec.health_pct / 100),
      soc_(spec.soc_pct / 100),
      random_(spec.seed) {}

std::optional<Measurement> Cell::next() {
  const int64_t until_ms = time_ms_ + spec_.interval_ms;
  while (time_ms_ < until_ms) advance(until_ms - time_ms_);
  return measure();
}

void Cell::advance(int64_t limit_ms) {
  if (phase_over()) begin_next_phase();
  const int64_t until_ms = time_ms_ + limit_ms;
  do {
    step(std::min(kStepMs, until_ms - time_ms_));
  } while (time_ms_ < until_ms && !phase_over());
}

Measurement Cell::measure() {
  const double day = static_cast<double>(time_ms_) / (24 * kMsPerHour);
  const double ambient_c = spec_.ambient_c + 1.5 * std::sin(2 * std::numbers::pi * day);
  const double voltage_v = spec_.chemistry->voltage_at(soc_) - current_a_ * resistance_ohm();
  return {.time_ms = time_ms_,
          .voltage_v = std::max(0.0, voltage_v + 0.001 * noise()),
          .current_a = current_a_ * (1 + 0.004 * noise()),
          .temperature_c = ambient_c + warming_c_ + overheating_c_ + 0.04 * noise()};
}

double Cell::resistance_ohm() const {
  const double wear = std::max(0.0, 1 - capacity_ah_ / rated_ah_);
  return spec_.chemistry->resistance_ohm_ah / rated_ah_ * (1 + 3 * wear);
}

double Cell::demand_a() const {
  if (phase_ == Phase::kDischarge) return soc_ > 0 ? load_factor_ * spec_.load_ma / 1000 : 0;
  if (phase_ != Phase::kCharge) return 0;
  const double headroom_v = spec_.chemistry->full_v - spec_.chemistry->voltage_at(soc_);
  return -std::min(kChargeC * rated_ah_, headroom_v / resistance_ohm());
}

void Cell::step(int64_t step_ms) {
  const auto ms = static_cast<double>(step_ms);
  current_a_ = demand_a();
  const double share = current_a_ * ms / kMsPerHour / capacity_ah_;
  soc_ = std::clamp(soc_ - share, 0.0, 1.0);
  if (share > 0 && spec_.chemistry->rechargeable()) {
    capacity_ah_ =
        std::max(0.1 * rated_ah_, capacity_ah_ - share * rated_ah_ * spec_.fade_pct / 100);
  }

  const double heat_w = current_a_ * current_a_ * resistance_ohm();
  approach(warming_c_, kWarmingCPerWattPerAh * heat_w / rated_ah_, ms / kCoolingMs);
  const bool hot = std::any_of(episodes_.begin(), episodes_.end(), [this](const auto& episode) {
    return time_ms_ >= episode.first && time_ms_ < episode.second;
  });
  approach(overheating_c_, hot ? kOverheatC : 0, ms / (hot ? kOverheatRiseMs : kCoolingMs));
  time_ms_ += step_ms;
}

bool Cell::phase_over() const {
  if (!spec_.chemistry->rechargeable()) return false;
  if (phase_ == Phase::kCharge) return -demand_a() < kTaperC * rated_ah_;
  if (phase_ != Phase::kDischarge) return time_ms_ >= rest_until_ms_;
  const double loaded_v = spec_.chemistry->voltage_at(soc_) - demand_a() * resistance_ohm();
  return loaded_v <= spec_.chemistry->empty_v;
}

void Cell::begin_next_phase() {
  phase_ = static_cast<Phase>((static_cast<int>(phase_) + 1) % 4);
  const double rest_s = phase_ == Phase::kRestEmpty ? spec_.rest_s / 8 : spec_.rest_s;
  rest_until_ms_ = time_ms_ + std::llround(1000 * rest_s * (1 + 0.1 * noise()));
  load_factor_ = 1 + 0.05 * noise();
}

// The standard distributions differ between libraries; the engine does not.
double Cell::noise() {
  double sum = 0;
  for (int i = 0; i < 3; ++i) sum += static_cast<double>(random_()) / std::mt19937::max();
  return 2 * sum - 3;
}

}  // namespace gaugeway::sim
