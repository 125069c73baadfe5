#include "analysis/findings.hpp"
#include "analysis/values.hpp"

namespace gaugeway::analysis {
namespace {

using analytics::Estimate;

std::optional<double> part(const std::optional<Estimate>& estimate, double Estimate::*member) {
  if (!estimate) return std::nullopt;
  return *estimate.*member;
}

}  // namespace

Entries entries(const analytics::RemainingLife& life, double eol_threshold_pct) {
  return {
      {"status", text(name(life.status))},
      {"current_health", real(life.current_health)},
      {"current_cycles", whole(life.current_cycles)},
      {"eol_threshold", real(eol_threshold_pct)},
      {"remaining_cycles", whole(life.remaining_cycles)},
      {"remaining_days", real(part(life.remaining_days, &Estimate::value))},
      {"remaining_days_low", real(part(life.remaining_days, &Estimate::low))},
      {"remaining_days_high", real(part(life.remaining_days, &Estimate::high))},
      {"cycles_at_eol", whole(part(life.cycles_at_eol, &Estimate::value))},
      {"cycles_at_eol_low", whole(part(life.cycles_at_eol, &Estimate::low))},
      {"cycles_at_eol_high", whole(part(life.cycles_at_eol, &Estimate::high))},
      {"basis", text(name(life.basis))},
      {"peers", int64_t{life.peers}},
      {"needs", text(life.needs)},
  };
}

}  // namespace gaugeway::analysis
