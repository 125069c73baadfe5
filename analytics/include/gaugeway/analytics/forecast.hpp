#pragma once

#include <optional>
#include <span>

#include "gaugeway/analytics/assessment.hpp"
#include "gaugeway/analytics/prior.hpp"

namespace gaugeway::analytics {

/// A fade curve needs this many points to have a trend.
inline constexpr size_t kPointsForTrend = 5;

struct Forecast {
  LifeStatus status = LifeStatus::kNotEnoughData;
  std::optional<Estimate> cycles_at_eol;
  int peers = 0;  ///< How many of the peers it drew on.
};

/// The cycle at which `curve` falls below `threshold_pct`: what `prior` expects of its shape,
/// corrected by how `peers` fared when they looked alike. The order of `peers` does not matter.
Forecast forecast(const FadeCurve& curve, std::span<const FadeCurve> peers, double threshold_pct,
                  const LifePrior& prior = built_in_prior());

}  // namespace gaugeway::analytics
