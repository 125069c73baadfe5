#pragma once

#include <optional>
#include <span>

#include "gaugeway/analytics/assessment.hpp"

namespace gaugeway::analytics {

/// A fade curve needs this many points to have a trend.
inline constexpr size_t kPointsForTrend = 5;

struct Forecast {
  LifeStatus status = LifeStatus::kNotEnoughData;
  std::optional<Estimate> cycles_at_eol;
  int peers = 0;  ///< How many of the peers it drew on.
};

/// The cycle at which `curve` falls below `threshold_pct`, from its own trend and from those of
/// `peers` that have aged further.
Forecast forecast(const FadeCurve& curve, std::span<const FadeCurve> peers, double threshold_pct);

}  // namespace gaugeway::analytics
