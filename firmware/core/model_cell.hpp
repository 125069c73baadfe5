#pragma once

#include "gaugeway/model.h"

namespace gaugeway::model {

/// A profile's circuit at one temperature and under given loads, as a function of the charge.
/// Charges are shares.
class Cell {
 public:
  struct Voltage {
    int32_t terminal_uv;
    int32_t quick_drop_uv;  ///< Across every branch but the slow one.
    int32_t slow_drop_uv;
    int32_t slow_uv_per_c;
  };

  /// Borrows `profile`, and reads the loads and the errors from `model`.
  Cell(const gw_profile& profile, const gw_model& model, int32_t temperature_centi_c);

  Voltage at(int32_t charge) const;

  /// Bisects, so that it needs no first guess.
  int32_t charge_at(int32_t terminal_uv) const;

  /// How far the drops may be out because the temperature is outside what was measured.
  int32_t doubt_pct() const { return doubt_pct_; }

 private:
  int32_t curve_uv(int32_t steps) const;

  const gw_profile& profile_;
  const gw_model& model_;
  int32_t doubt_pct_;
  int32_t above_curve_uv_;
  int32_t quick_drop_uv_[GW_CIRCUIT_CHARGES];
  int32_t slow_uv_per_c_[GW_CIRCUIT_CHARGES];
};

inline constexpr int32_t kBiasUnitUv = 16000;

}  // namespace gaugeway::model
