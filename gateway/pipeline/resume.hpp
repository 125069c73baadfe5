#pragma once

#include <vector>

#include "analysis/device_analysis.hpp"
#include "store/reader.hpp"

namespace gaugeway::pipeline {

/// A device's analytics as they stand after its last stored sample: the checkpoint, and the samples
/// since. With no usable checkpoint it goes through all the raw samples. Appends to `findings` what
/// those samples give.
Result<analysis::DeviceAnalysis> resume_analysis(store::Reader& store, store::DeviceId device,
                                                 const analytics::Battery& battery,
                                                 double eol_threshold_pct,
                                                 std::vector<Finding>& findings);

}  // namespace gaugeway::pipeline
