#pragma once

// Each verb prints its own answer. A failure is left to the caller to report.

#include "cli/arguments.hpp"

namespace gaugeway::cli {

Status decode();
Status demo(const Arguments& arguments, const config::Config& config);
/// A configuration that does not load is one of its findings.
Status doctor(const Arguments& arguments, const Result<config::Config>& config);
Status export_samples(const Arguments& arguments, const config::Config& config);
Status fit_profile(const Arguments& arguments);
Status import_file(const Arguments& arguments, const config::Config& config);
/// `health`, `rul`, `cycles` or `anomalies`.
Status answer_query(const Arguments& arguments, const config::Config& config);
Status status(const Arguments& arguments, const config::Config& config);

}  // namespace gaugeway::cli
