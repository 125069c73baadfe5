// The model mode: what the filter believes about cells and sensors, and when it steps.

#include "gaugeway/model.h"

#include "arithmetic.hpp"
#include "gaugeway/gauge_parts.h"
#include "gaugeway/protocol/dynamics.hpp"
#include "model_cell.hpp"
#include "model_kalman.hpp"

namespace gaugeway::model {
namespace {

using circuit::kWhole;
using circuit::settling;
using circuit::times;

/// Quicker samples are only counted. Their voltages share one error, so they would add nothing.
constexpr uint32_t kLeastStepMs = 900;

// The charge, by how it was come by.
constexpr int32_t kGuessedVariance = variance_of(0.30 / 0.5);
constexpr int32_t kRestoredVariance = variance_of(0.05 / 0.5);
constexpr int32_t kAnchoredVariance = variance_of(0.005 / 0.5);
/// What counting a whole capacity adds.
constexpr int32_t kCountingVariance = variance_of(0.01 / 0.5);

constexpr int32_t kOffsetVariance = variance_of(0.003 * 64);
constexpr uint32_t kOffsetLastsMs = 1U << 30U;
/// Nothing tells what the load was before a start.
constexpr int32_t kUnseenLagVariance = variance_of(0.4);
constexpr int32_t kLagErrorPct = 10;
constexpr int32_t kBiasVariance = variance_of(5000.0 / kBiasUnitUv);
/// The curve's error is another after a fifth of the capacity, and no amount of rest averages it.
constexpr int32_t kBiasesPerCapacity = 5;
constexpr int32_t kGainVariance = variance_of(0.2 / 0.25);
constexpr uint32_t kGainLastsMs = 1000000;

/// Far above any converter's noise, because successive errors of the model are nearly alike.
constexpr int32_t kNoiseFloorUv = 20000;
constexpr int32_t kFirstMisfitUv = 100000;
constexpr uint32_t kMisfitLastsMs = 60000;
/// A voltage that is further out than this after a gap belongs to another state of charge.
constexpr int32_t kStrangerUv = 100000;

int32_t size_of(int32_t value) {
  return value < 0 ? -value : value;
}

int32_t squared(int64_t share) {
  const int32_t held = limit(share, kWhole);
  return times(held, held);
}

int32_t load_of(const gw_sample& sample) {
  const int64_t scaled_ua = int64_t{sample.current_ua} * circuit::kOneC;
  return limit(core::divide_signed(scaled_ua, sample.capacity_uah), circuit::kMaxLoad);
}

/// The standard deviation, as a share.
int32_t charge_deviation(const gw_model& model) {
  return static_cast<int32_t>(
      square_root(uint64_t{1U << 28U} * model.covariance[kCharge][kCharge]));
}

void set_charge(gw_model& model, int32_t charge, int32_t variance) {
  model.state[kCharge] = charge;
  isolate(model, kCharge, variance);
}

/// `discharge` is in µAh times a share.
void count(gw_model& model, int64_t discharge, uint32_t capacity_uah) {
  discharge += int64_t{model.count_remainder} * 2;
  const int32_t moved = core::divide_signed(discharge, capacity_uah);
  model.count_remainder = limit((discharge - int64_t{moved} * capacity_uah) / 2, INT32_MAX);
  model.step_moved = limit(int64_t{model.step_moved} + moved, kWhole);
  move_charge(model, -moved);
}

void predict(gw_model& model, const gw_sample& sample, uint32_t step_ms) {
  constexpr int32_t kLoadMsPerShare = 3516;
  const int32_t load = load_of(sample);
  const int32_t mean = limit(
      core::divide_signed(int64_t{model.step_moved} * kLoadMsPerShare, step_ms), circuit::kMaxLoad);
  // The load changed at an unknown moment of the step, so the count may be out by about this.
  const int64_t unseen = int64_t{load - model.loads.branch[circuit::kOhmic]} * step_ms >> 13;
  circuit::advance(model.loads, mean, load, step_ms);

  const int32_t moved = size_of(model.step_moved);
  const int32_t offset_gain = static_cast<int32_t>(step_ms * 28 / 3);  // C/64 over the step.
  drift(model, offset_gain, squared(unseen) + times(kCountingVariance, moved) + 1);
  fade(model, kOffset, settling(step_ms, kOffsetLastsMs), kOffsetVariance);
  fade(model, kBias, limit(int64_t{moved} * kBiasesPerCapacity, kWhole), kBiasVariance);
  fade(model, kGain, settling(step_ms, kGainLastsMs), kGainVariance);
  // Runs start full, so the top of the fitted curve already holds the hysteresis.
  if (model.state[kCharge] > kWhole / 100 * 99) model.loads.charged = 0;
}

/// Widens what is unknown by how badly the model has been doing.
void doubt(gw_model& model, const gw_sample& sample, const Cell& cell,
           const Cell::Voltage& expected, uint32_t step_ms) {
  constexpr int32_t kNoThermometerPct = 50;
  const int32_t error_pct = kLagErrorPct + cell.doubt_pct() +
                            ((sample.flags & GW_HAS_TEMPERATURE) != 0 ? 0 : kNoThermometerPct);
  const int64_t lag_error = int64_t{size_of(model.loads.branch[circuit::kSlow])} * error_pct * 10 +
                            int64_t{model.misfit_uv} * 512;
  const int32_t settled = settling(step_ms, circuit::kSlowMs);
  fade(model, kLag, settled, squared(lag_error));

  // Where the load is too light to excuse the misfit, the charge itself must be wrong.
  const int32_t excess_uv = model.misfit_uv - kNoiseFloorUv -
                            2 * (size_of(expected.quick_drop_uv) + size_of(expected.slow_drop_uv));
  if (excess_uv > 0) drift(model, 0, times(squared(int64_t{excess_uv} * 2048), settled));
}

void correct(gw_model& model, const gw_sample& sample, const Cell& cell, uint32_t step_ms) {
  // The slope is taken across the charge's own uncertainty, so that neither a plateau nor a knee
  // under a wrong estimate can lock it in.
  const int32_t charge = model.state[kCharge];
  const int32_t reach = core::clamp(charge_deviation(model), kWhole / 200, kWhole / 2);
  const int32_t low = charge - core::smaller(charge, reach);
  const int32_t high = core::smaller(charge + reach, kWhole);
  const int32_t low_uv = cell.at(low).terminal_uv;
  const int32_t rise_uv = core::clamp<int32_t>(cell.at(high).terminal_uv - low_uv, 0, 1 << 24);
  const Cell::Voltage expected = cell.at(charge);
  const int32_t bow_uv =
      low_uv + times(rise_uv, circuit::share_of(charge - low, high - low)) - expected.terminal_uv;

  const int32_t surprise_uv = limit(sample.cell_mv * 1000 - expected.terminal_uv, 1 << 24);
  model.misfit_uv +=
      times(size_of(surprise_uv) - model.misfit_uv, settling(step_ms, kMisfitLastsMs));
  doubt(model, sample, cell, expected, step_ms);

  const int32_t sensitivity_uv[GW_MODEL_STATES] = {
      limit(core::divide(uint64_t{kUnit} * rise_uv, high - low), kMaxSensitivityUv), 0,
      -expected.slow_uv_per_c, kBiasUnitUv, -expected.quick_drop_uv / 4};
  observe(model, sensitivity_uv, surprise_uv,
          kNoiseFloorUv + size_of(expected.quick_drop_uv) + size_of(surprise_uv) +
              2 * model.misfit_uv + size_of(bow_uv));
}

void begin_step(gw_model& model, const gw_sample& sample) {
  model.step_began_ms = sample.now_ms;
  model.step_moved = 0;
}

uint32_t step_so_far_ms(const gw_model& model, const gw_sample& sample) {
  return core::smaller(sample.now_ms - model.step_began_ms, circuit::kMaxStepMs);
}

void step_if_due(gw_model& model, const gw_sample& sample) {
  const uint32_t step_ms = step_so_far_ms(model, sample);
  if (step_ms < kLeastStepMs) return;
  predict(model, sample, step_ms);
  correct(model, sample, Cell(*sample.profile, model, sample.temperature_centi_c), step_ms);
  begin_step(model, sample);
}

/// Takes up the thread after a time in which anything may have happened to the cell.
void resume(gw_model& model, const gw_sample& sample, gw_start reason) {
  const int32_t counted = circuit::share_of(sample.soc_centi_pct, 10000);
  const uint32_t gap_ms = step_so_far_ms(model, sample);
  circuit::advance(model.loads, 0, load_of(sample), reason == GW_START_GAP ? gap_ms : 0);
  if (reason == GW_START_GAP) {
    drift(model, 0, squared(int64_t{gap_ms} * 150));  // As if by C/4, in either direction.
    set_charge(model, counted, core::smaller(model.covariance[kCharge][kCharge], kGuessedVariance));
  } else {
    set_charge(model, counted, kRestoredVariance);
    isolate(model, kOffset, kOffsetVariance);
    isolate(model, kBias, kBiasVariance);
    isolate(model, kGain, kGainVariance);
  }
  model.state[kLag] = 0;
  isolate(model, kLag, kUnseenLagVariance);
  model.misfit_uv = kFirstMisfitUv;
  begin_step(model, sample);

  const Cell cell(*sample.profile, model, sample.temperature_centi_c);
  const Cell::Voltage expected = cell.at(counted);
  const int32_t miss_uv = size_of(sample.cell_mv * 1000 - expected.terminal_uv);
  // On a steep curve, one voltage says more than a count that has lost its way.
  const bool lost = model.covariance[kCharge][kCharge] == kGuessedVariance;
  const int32_t tolerated_uv = lost ? kNoiseFloorUv : kStrangerUv;
  if (reason == GW_START_BLANK || miss_uv > tolerated_uv + 2 * size_of(expected.quick_drop_uv)) {
    set_charge(model, cell.charge_at(sample.cell_mv * 1000), kGuessedVariance);
  }
}

gw_estimate report(gw_model& model, const gw_sample& sample) {
  if ((sample.flags & GW_EVENT_FULL) != 0) set_charge(model, kWhole, kAnchoredVariance);
  if ((sample.flags & GW_EVENT_EMPTY) != 0) set_charge(model, 0, kAnchoredVariance);
  const auto soc = static_cast<uint16_t>(times(10000, model.state[kCharge]));
  model.reported_uah = core::scale(sample.capacity_uah, soc, 10000);
  return {soc, static_cast<uint16_t>(times(10000, charge_deviation(model)) + 1)};
}

bool init(void* state, const gw_config* config) {
  *static_cast<gw_model*>(state) = {};
  return config->profile->circuit != nullptr;
}

gw_estimate start(void* state, const gw_sample* sample, gw_start reason) {
  gw_model& model = *static_cast<gw_model*>(state);
  if (reason == GW_START_COUNTED) {
    count(model, (int64_t{model.reported_uah} - sample->remaining_uah) * kWhole,
          sample->capacity_uah);
    step_if_due(model, *sample);
  } else {
    resume(model, *sample, reason);
  }
  return report(model, *sample);
}

gw_estimate update(void* state, const gw_sample* sample) {
  gw_model& model = *static_cast<gw_model*>(state);
  constexpr int64_t kMost = int64_t{1} << 55;
  const int64_t doubled_ua_ms =
      core::clamp((int64_t{sample->current_ua} + sample->previous_current_ua) * sample->interval_ms,
                  -kMost, kMost);
  // A µAh is 7,200,000 of those, and 2^30 / 7,200,000 is 149 + 67/512.
  count(model, doubled_ua_ms * 149 + doubled_ua_ms * 67 / 512, sample->capacity_uah);
  step_if_due(model, *sample);
  return report(model, *sample);
}

}  // namespace
}  // namespace gaugeway::model

const gw_estimator gw_model_estimator = {gaugeway::model::init, gaugeway::model::start,
                                         gaugeway::model::update};
