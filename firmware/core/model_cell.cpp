#include "model_cell.hpp"

#include "arithmetic.hpp"
#include "gaugeway/protocol/dynamics.hpp"
#include "model_kalman.hpp"

namespace gaugeway::model {
namespace {

using circuit::times;

constexpr int32_t kMaxDropUv = 1 << 24;
/// Charges are looked up in 1/256 of 0.01%.
constexpr int32_t kStepsPerCentiPct = 256;
constexpr int32_t kFullSteps = 10000 * kStepsPerCentiPct;

struct Place {
  int below;
  int32_t share;  ///< Of the way to the next grid point.
};

int32_t share_between(int32_t value, int32_t low, int32_t high) {
  return value <= low ? 0 : circuit::share_of(value - low, high - low);
}

Place locate(const int8_t* grid, int size, int32_t steps_per_unit, int32_t value) {
  int below = 0;
  while (below + 2 < size && value > grid[below + 1] * steps_per_unit) ++below;
  return {below,
          share_between(value, grid[below] * steps_per_unit, grid[below + 1] * steps_per_unit)};
}

int32_t blend(int32_t from, int32_t to, int32_t share) {
  return from + times(to - from, share);
}

}  // namespace

Cell::Cell(const gw_profile& profile, const gw_model& model, int32_t temperature_centi_c)
    : profile_(profile), model_(model) {
  const gw_circuit& table = *profile.circuit;
  const auto& grid = circuit::kTemperaturesC;
  const auto [row, share] = locate(grid, GW_CIRCUIT_TEMPERATURES, 100, temperature_centi_c);
  const int32_t celsius = temperature_centi_c / 100;
  const int32_t beyond_c =
      celsius - core::clamp<int32_t>(celsius, grid[0], grid[GW_CIRCUIT_TEMPERATURES - 1]);
  doubt_pct_ = blend(table.doubt_pct[row], table.doubt_pct[row + 1], share) +
               static_cast<int32_t>(core::magnitude(beyond_c));
  above_curve_uv_ = times(table.hysteresis_mv * 1000, model.loads.charged) +
                    times(2 * kBiasUnitUv, model.state[kBias]) +
                    profile.curve_uv_per_c * (celsius - 25);

  for (int column = 0; column < GW_CIRCUIT_CHARGES; ++column) {
    int64_t quick = 0;
    for (int k = 0; k < GW_CIRCUIT_BRANCHES; ++k) {
      const auto& drops = table.drop_deci_mv[k];
      const int32_t uv_per_c = blend(drops[row][column] * 100, drops[row + 1][column] * 100, share);
      if (k == circuit::kSlow) {
        slow_uv_per_c_[column] = uv_per_c;
      } else {
        quick += int64_t{uv_per_c} * model.loads.branch[k];
      }
    }
    quick_drop_uv_[column] = limit(quick >> 20, kMaxDropUv);
  }
}

int32_t Cell::curve_uv(int32_t steps) const {
  const gw_curve_point* high = profile_.curve;
  const gw_curve_point* low = high + profile_.curve_points - 1;
  while (low - high > 1) {
    const gw_curve_point* middle = high + (low - high) / 2;
    (middle->soc_centi_pct * kStepsPerCentiPct > steps ? high : low) = middle;
  }
  return blend(low->mv * 1000, high->mv * 1000,
               share_between(steps, low->soc_centi_pct * kStepsPerCentiPct,
                             high->soc_centi_pct * kStepsPerCentiPct));
}

Cell::Voltage Cell::at(int32_t charge) const {
  const int32_t steps = times(kFullSteps, charge);
  const auto [column, share] =
      locate(circuit::kChargesPct, GW_CIRCUIT_CHARGES, 100 * kStepsPerCentiPct, steps);
  const int32_t quick_uv = blend(quick_drop_uv_[column], quick_drop_uv_[column + 1], share);
  const int32_t slow_uv_per_c = blend(slow_uv_per_c_[column], slow_uv_per_c_[column + 1], share);
  const int32_t slow_load = model_.loads.branch[circuit::kSlow] + (model_.state[kLag] >> 9);
  const int32_t slow_uv = limit(int64_t{slow_uv_per_c} * slow_load >> 20, kMaxDropUv);
  const int32_t drop_uv = quick_uv + times(quick_uv / 2, model_.state[kGain]) + slow_uv;
  return {curve_uv(steps) + above_curve_uv_ - drop_uv, quick_uv, slow_uv, slow_uv_per_c};
}

int32_t Cell::charge_at(int32_t terminal_uv) const {
  int32_t charge = circuit::kWhole / 2;
  for (int32_t stride = charge / 2; stride >= circuit::kWhole >> 10; stride /= 2) {
    charge += at(charge).terminal_uv < terminal_uv ? stride : -stride;
  }
  return charge;
}

}  // namespace gaugeway::model
