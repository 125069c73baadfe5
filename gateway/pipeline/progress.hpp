#pragma once

#include <optional>
#include <string>

#include "base/record.hpp"

namespace gaugeway::pipeline {

/// What a running daemon knows of a device beyond the store.
struct Progress {
  std::optional<int64_t> waiting;  ///< Samples left on the device after its last reply.
  std::optional<Finding> totals;
  std::string problem;  ///< What was wrong with its data within the last hour, if anything.
};

}  // namespace gaugeway::pipeline
