#pragma once

#include <gaugeway/protocol/circuit.h>

#include "profile/lab_files.hpp"

namespace gaugeway::profile {

struct CellModel {
  Curve rest;  ///< After a discharge.
  gw_circuit circuit{};
};

/// Fits the drops, and a smooth correction of the slow curve. Where the runs say nothing, the
/// drops continue level in charge and by an Arrhenius law in temperature.
CellModel fit_circuit(const std::vector<Run>& runs, const SlowCurves& slow,
                      double usual_hysteresis_v);

/// The measured voltage less the model's, for each sample, given the true charge.
std::vector<double> voltage_errors_v(const CellModel& model, const Run& run);

}  // namespace gaugeway::profile
