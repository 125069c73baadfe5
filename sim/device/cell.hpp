#pragma once

#include <random>

#include "device/source.hpp"
#include "device/spec.hpp"

namespace gaugeway::sim {

/// A cell and its load: an open-circuit voltage behind a resistance, which warms it. A
/// rechargeable one discharges, rests, charges at constant current and then voltage, rests, and
/// fades as it goes. The same spec gives the same readings.
class Cell : public Source {
 public:
  explicit Cell(const DeviceSpec& spec);

  int64_t start_ms() const override { return time_ms_; }
  std::optional<Measurement> next() override;

  /// Runs for `limit_ms`, or less if the phase of the duty cycle ends sooner.
  void advance(int64_t limit_ms);
  Measurement measure();
  /// Adds a source of heat between two simulated times.
  void overheat(int64_t from_ms, int64_t until_ms) { episodes_.emplace_back(from_ms, until_ms); }

 private:
  enum class Phase { kDischarge, kRestEmpty, kCharge, kRestFull };

  double resistance_ohm() const;
  double demand_a() const;
  void step(int64_t step_ms);
  bool phase_over() const;
  void begin_next_phase();
  /// Roughly normal, with a deviation of 1.
  double noise();

  DeviceSpec spec_;
  double rated_ah_;
  double capacity_ah_;
  double soc_;
  double current_a_ = 0;
  double load_factor_ = 1;
  double warming_c_ = 0;
  double overheating_c_ = 0;
  Phase phase_ = Phase::kDischarge;
  int64_t time_ms_ = 0;
  int64_t rest_until_ms_ = 0;
  std::vector<std::pair<int64_t, int64_t>> episodes_;
  std::mt19937 random_;
};

}  // namespace gaugeway::sim
