#pragma once

#include "import/sequence.hpp"
#include "store/reader.hpp"

namespace gaugeway::import {

/// Where a log goes among what its device already has.
struct Fitting {
  store::Placement placement;
  int64_t known = 0;  ///< The log's first records, which are stored already.
};

/// Refuses a log that is older than what is stored, or that contradicts it. `device` is 0 if new.
Fitting fit_log(const Log& log, store::Reader& store, store::DeviceId device,
                const Options& options, Report& report);

}  // namespace gaugeway::import
