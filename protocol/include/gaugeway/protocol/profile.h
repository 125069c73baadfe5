#pragma once

/* What a gauge knows of one cell. The gateway writes these as C tables, and firmware links them. */

#include <stdint.h>

#define GW_PROFILE_VERSION 1

typedef enum gw_chemistry {
  GW_CHEMISTRY_LIPO,
  GW_CHEMISTRY_NMC,
  GW_CHEMISTRY_NCA,
  GW_CHEMISTRY_LCO,
  GW_CHEMISTRY_LFP,
  GW_CHEMISTRY_LEAD_ACID,
  GW_CHEMISTRY_CR2032
} gw_chemistry;

typedef struct gw_curve_point {
  uint16_t mv;
  uint16_t soc_centi_pct;
} gw_curve_point;

/* Only the Kalman filter needs one. circuit.h defines it. */
typedef struct gw_circuit gw_circuit;

/* Voltages are those of one cell. */
typedef struct gw_profile {
  uint8_t version;   /* GW_PROFILE_VERSION */
  uint8_t chemistry; /* A gw_chemistry. */
  uint8_t curve_points;
  const gw_curve_point* curve; /* At rest and 25 °C, from full to empty; both members fall. */
  int16_t curve_uv_per_c;      /* How much the curve rises for each degree above 25 °C. */
  uint16_t full_mv;
  uint16_t empty_mv;
  uint16_t critical_mv;       /* CRITICAL begins here... */
  uint16_t critical_clear_mv; /* ...and ends here. */
  uint32_t capacity_mah;      /* Of the cell that was measured; 0 in a generic profile. */
  const gw_circuit* circuit;  /* Or NULL. */
} gw_profile;
