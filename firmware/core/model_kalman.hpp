#pragma once

// The algebra of a fixed-point Kalman filter. Each state is measured in a unit of its own, chosen
// so that its variance stays below one. Nothing here overflows, whatever the filter holds.

#include "gaugeway/model.h"

namespace gaugeway::model {

enum State : uint8_t {
  kCharge,  ///< Unit: half the capacity.
  kOffset,  ///< How much the current sensor reads high. Unit: C/64.
  kLag,     ///< The error in the slow branch's load. Unit: 1 C.
  kBias,    ///< The error in the curve at this charge. Unit: 16 mV.
  kGain,    ///< The error in the quicker branches' drops. Unit: a quarter of them.
};

/// States have 29 fractional bits, so the charge reads as a share. Covariances are shares.
inline constexpr int32_t kUnit = 1 << 29;
inline constexpr int32_t kMaxSensitivityUv = 1 << 25;

consteval int32_t variance_of(double deviation_in_units) {
  return static_cast<int32_t>(deviation_in_units * deviation_in_units * (1 << 30));
}

/// `value`, held within plus and minus `most`.
int32_t limit(int64_t value, int32_t most);
uint32_t square_root(uint64_t value);

/// Gives a state this variance, and no correlation with the others.
void isolate(gw_model& model, State state, int32_t variance);

/// Lets a state forget the share `lost` of itself, on its way to zero and to `variance`.
void fade(gw_model& model, State state, int32_t lost, int32_t variance);

/// Gives back the charge that the sensor's offset took, `gain` being a share, and adds `variance`.
void drift(gw_model& model, int32_t gain, int32_t variance);

/// Takes in a voltage that is `surprise_uv` above the prediction, which rises by `sensitivity_uv`
/// for a unit of each state. `noise_uv` is from 2^14 to 2^29.
void observe(gw_model& model, const int32_t (&sensitivity_uv)[GW_MODEL_STATES], int32_t surprise_uv,
             int32_t noise_uv);

/// Moves the charge, as far as empty or full.
void move_charge(gw_model& model, int32_t rise);

}  // namespace gaugeway::model
