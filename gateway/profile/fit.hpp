#pragma once

#include <gaugeway/protocol/circuit.h>

#include "profile/lab_files.hpp"

namespace gaugeway::profile {

/// Of the voltage that the profile predicts from the true charge.
struct FitError {
  size_t samples = 0;
  double rms_mv = 0;
  double median_mv = 0;  ///< Of the error's size.
};

struct Fitted {
  gw_profile header{};  ///< Its pointers are null.
  std::vector<gw_curve_point> curve;
  gw_circuit circuit{};
  FitError error;
  std::vector<FitError> run_errors;
};

/// Without a `chemistry`, the curve's level decides it.
Result<Fitted> fit(const std::vector<Run>& runs, const SlowCurves& slow, uint32_t capacity_mah,
                   std::optional<gw_chemistry> chemistry);

std::optional<gw_chemistry> parse_chemistry(std::string_view name);

}  // namespace gaugeway::profile
