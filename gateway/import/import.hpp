#pragma once

#include <functional>

#include "base/descriptor.hpp"
#include "config/config.hpp"
#include "import/options.hpp"
#include "import/report.hpp"

namespace gaugeway::import {

struct Hooks {
  /// Told the phase, and the share of it that is done.
  std::function<void(std::string_view, double)> progress;
  /// Has a finished `store::Stage` adopted by whoever writes the store.
  std::function<Status(const Descriptor&)> deliver;
};

/// Reads the file and stages what the device lacks. Only `deliver` changes the store.
Result<Report> run(const Options& options, const config::Config& config, const Hooks& hooks);

}  // namespace gaugeway::import
