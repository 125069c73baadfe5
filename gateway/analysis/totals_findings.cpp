#include "analysis/findings.hpp"
#include "analysis/values.hpp"

namespace gaugeway::analysis {

Entries entries(const protocol::Totals& totals) {
  using protocol::Totals;
  const auto flagged = [&totals](Totals::Flag flag, uint64_t count) -> std::optional<double> {
    if ((totals.flags & flag) == 0) return std::nullopt;
    return static_cast<double>(count);
  };
  const auto bank = [&flagged](uint64_t count, double per_unit) -> Value {
    const auto value = flagged(Totals::kHasBank, count);
    if (!value) return std::nullopt;
    return real(*value / per_unit, 6);
  };
  const bool has_stage = (totals.flags & Totals::kHasBank) != 0 && totals.charge_stage <= 1;
  const char* stage = totals.charge_stage == 0 ? "bulk" : "float";
  return {
      {"time_to_empty_s", real(flagged(Totals::kHasTimeToEmpty, totals.to_empty_s))},
      {"time_to_full_s", real(flagged(Totals::kHasTimeToFull, totals.to_full_s))},
      {"charge_stage", text(has_stage ? stage : "")},
      {"charged_wh", bank(totals.charged_uwh, 1e6)},
      {"discharged_wh", bank(totals.discharged_uwh, 1e6)},
      {"alternator_wh", bank(totals.alternator_uwh, 1e6)},
      {"fuel_l", bank(totals.fuel_ul, 1e6)},
      {"engine_h", bank(totals.engine_ms, 3.6e6)},
      {"engine_revolutions", whole(flagged(Totals::kHasBank, totals.engine_revolutions))},
      {"alternator_h", bank(totals.alternator_ms, 3.6e6)},
  };
}

}  // namespace gaugeway::analysis
