#pragma once

/* The model mode: a Kalman filter over the equivalent circuit of a fitted profile.
 *
 *   static gw_model model;
 *   static const gw_config config = {
 *       .profile = &gw_profile_a123_lfp, .estimator = &gw_model_estimator, .estimator_state =
 * &model};
 */

#include "gaugeway/gauge.h"
#include "gaugeway/protocol/circuit.h"

#ifdef __cplusplus
extern "C" {
#endif

#define GW_MODEL_STATES 5

/* The caller owns it; its members are private. */
typedef struct gw_model {
  int32_t state[GW_MODEL_STATES];
  int32_t covariance[GW_MODEL_STATES][GW_MODEL_STATES];
  gw_circuit_loads loads;
  int32_t count_remainder;
  int32_t step_moved;
  uint32_t step_began_ms;
  uint32_t reported_uah;
  int32_t misfit_uv;
} gw_model;

/* Its state is a gw_model. It refuses a profile that has no circuit. */
extern const gw_estimator gw_model_estimator;

#ifdef __cplusplus
}
#endif
