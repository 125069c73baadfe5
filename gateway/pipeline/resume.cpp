#include "pipeline/resume.hpp"

#include "base/log.hpp"
#include "gaugeway/analytics/analyzer.hpp"

namespace gaugeway::pipeline {

Result<analysis::DeviceAnalysis> resume_analysis(store::Reader& store, store::DeviceId device,
                                                 const analytics::Battery& battery,
                                                 double eol_threshold_pct,
                                                 std::vector<Finding>& findings) {
  const auto checkpoint = store.checkpoint(device);
  if (!checkpoint) return checkpoint.error();
  analysis::DeviceAnalysis analysis(battery, eol_threshold_pct);
  store::Selection rest;
  if (const auto& saved = *checkpoint) {
    if (auto restored =
            analysis::DeviceAnalysis::restore(saved->state, battery, eol_threshold_pct)) {
      analysis = std::move(*restored);
      rest.numbers.begin = saved->samples;
    }
  }
  if (store.series(device).size() == 0 && !analysis.analyzer().last_sample()) {
    const auto table = store.capacities(device);
    if (!table) return table.error();
    for (const Capacity& row : *table) analysis.add(row, &row == &table->back(), findings);
  }
  const Status status = store.read(device, rest, [&](std::span<const Record> records) {
    for (const Record& record : records) analysis.add(record.sample, findings);
  });
  // Unreadable samples are a gap to the analytics, and no reason to refuse new ones.
  if (!status) log::warning("the analytics skip some samples: {}", status.error().message);
  return analysis;
}

}  // namespace gaugeway::pipeline
