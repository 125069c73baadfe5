#include "model_kalman.hpp"

#include "arithmetic.hpp"
#include "gaugeway/protocol/dynamics.hpp"

namespace gaugeway::model {
namespace {

using circuit::kWhole;
using circuit::times;

constexpr int kStates = GW_MODEL_STATES;

void add_covariance(gw_model& model, int row, int column, int64_t change) {
  int32_t sum = limit(model.covariance[row][column] + change, kWhole);
  if (row == column && sum < 1) sum = 1;
  model.covariance[row][column] = sum;
  model.covariance[column][row] = sum;
}

}  // namespace

int32_t limit(int64_t value, int32_t most) {
  return static_cast<int32_t>(core::clamp<int64_t>(value, -most, most));
}

uint32_t square_root(uint64_t value) {
  uint32_t root = 0;
  for (uint32_t bit = 1U << 30U; bit != 0; bit /= 2) {
    if (uint64_t{root + bit} * (root + bit) <= value) root += bit;
  }
  return root;
}

void isolate(gw_model& model, State state, int32_t variance) {
  for (int k = 0; k < kStates; ++k) model.covariance[state][k] = model.covariance[k][state] = 0;
  model.covariance[state][state] = variance;
}

void fade(gw_model& model, State state, int32_t lost, int32_t variance) {
  const int32_t kept = kWhole - lost;
  model.state[state] = times(model.state[state], kept);
  for (int k = 0; k < kStates; ++k) {
    const int32_t old = model.covariance[state][k];
    add_covariance(
        model, state, k,
        k == state ? times(variance - old, kWhole - times(kept, kept)) : -times(old, lost));
  }
}

void drift(gw_model& model, int32_t gain, int32_t variance) {
  move_charge(model, times(model.state[kOffset], gain));
  for (int k = 0; k < kStates; ++k) {
    add_covariance(model, kCharge, k, times(model.covariance[kOffset][k], gain));
  }
  add_covariance(model, kCharge, kCharge,
                 int64_t{times(model.covariance[kCharge][kOffset], gain)} + variance);
  if (model.covariance[kCharge][kCharge] == kWhole) isolate(model, kCharge, kWhole);
}

void observe(gw_model& model, const int32_t (&sensitivity_uv)[kStates], int32_t surprise_uv,
             int32_t noise_uv) {
  int64_t with_voltage[kStates];  // Each state's covariance with it, in µV times a share.
  int64_t explained = 0;
  for (int row = 0; row < kStates; ++row) {
    int64_t sum = 0;
    for (int k = 0; k < kStates; ++k) sum += int64_t{model.covariance[row][k]} * sensitivity_uv[k];
    with_voltage[row] = sum;
    explained += (sum >> 30) * sensitivity_uv[row];
  }
  const uint32_t deviation_uv =
      square_root(int64_t{noise_uv} * noise_uv + (explained > 0 ? explained : 0));
  const uint32_t inverse = core::divide(uint64_t{1} << 44U, deviation_uv);
  const int32_t deviations = limit(int64_t{surprise_uv} * inverse >> 15, 2 * kUnit);

  // Dividing by the deviation, not by the variance, keeps every factor within one.
  int32_t lean[kStates];
  for (int row = 0; row < kStates; ++row) {
    const int64_t most = int64_t{deviation_uv} << 16;
    const int64_t bounded = core::clamp(with_voltage[row] >> 14, -most, most);
    lean[row] = static_cast<int32_t>(bounded * inverse >> 30);
    for (int k = 0; k <= row; ++k) add_covariance(model, row, k, -times(lean[row], lean[k]));
    if (row == kCharge) continue;
    model.state[row] = limit(int64_t{model.state[row]} + times(deviations, lean[row]), 3 * kUnit);
  }
  move_charge(model, times(deviations, lean[kCharge]));
}

void move_charge(gw_model& model, int32_t rise) {
  const int64_t above_half = int64_t{model.state[kCharge]} - kUnit + rise;
  const int32_t held = limit(above_half, kUnit);
  model.state[kCharge] = held + kUnit;
  // Or a voltage that keeps pushing against the end would be blamed on the sensor's offset.
  if (held != above_half) isolate(model, kCharge, model.covariance[kCharge][kCharge]);
}

}  // namespace gaugeway::model
