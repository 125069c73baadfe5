#pragma once

/* A cell's equivalent circuit, which `gaugeway profile fit` measures and the Kalman filter runs:
 *
 *   voltage = curve(charge) + hysteresis - sum of drop[branch](temperature, charge) x load[branch]
 *
 * Loads are in C, so the circuit scales to any capacity. dynamics.hpp defines the loads and the
 * grid. GW_PROFILE_VERSION covers all of it. */

#include <gaugeway/protocol/profile.h>

#define GW_CIRCUIT_BRANCHES 5
#define GW_CIRCUIT_TEMPERATURES 6
#define GW_CIRCUIT_CHARGES 8

struct gw_circuit {
  /* Tenths of a millivolt at a load of 1 C. */
  uint16_t drop_deci_mv[GW_CIRCUIT_BRANCHES][GW_CIRCUIT_TEMPERATURES][GW_CIRCUIT_CHARGES];
  /* How much higher than the curve the cell rests after a charge. */
  uint8_t hysteresis_mv;
  /* How far the drops may be out because no run came near this temperature. */
  uint8_t doubt_pct[GW_CIRCUIT_TEMPERATURES];
};

/* What the recent current has left in the circuit. All zero is a cell at rest. */
typedef struct gw_circuit_loads {
  int32_t branch[GW_CIRCUIT_BRANCHES];
  int32_t charged; /* The share of the hysteresis in force. */
} gw_circuit_loads;
