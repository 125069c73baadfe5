#include "analysis/outliers.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/findings.hpp"

namespace gaugeway::analysis {
namespace {

using analytics::FadeCurve;
using analytics::FadePoint;

constexpr size_t kLeastPoints = 5;
constexpr size_t kLeastPeers = 3;
constexpr size_t kMostPeers = 200;
constexpr double kLimitPoints = 5;
/// Three standard deviations, in median absolute deviations.
constexpr double kSpreads = 3 * 1.48;
/// Every cell passes its peers at its own knee. An outlier is also this far ahead in cycles.
constexpr double kLead = 1.4;

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2;
}

/// Points of health lost since the curve began. Beyond its end, the last slope goes on.
double fade_at(const FadeCurve& curve, double cycle) {
  const auto next = std::ranges::lower_bound(curve, cycle, {}, &FadePoint::cycle);
  if (next == curve.begin()) return 0;
  const FadePoint& before = *std::prev(next);
  if (next == curve.end()) {
    const FadePoint& earlier = curve[curve.size() - 2 - curve.size() / 8];
    const double slope = (earlier.soh_pct - before.soh_pct) / (before.cycle - earlier.cycle);
    return curve.front().soh_pct - before.soh_pct + std::max(0.0, slope) * (cycle - before.cycle);
  }
  const double share = (cycle - before.cycle) / (next->cycle - before.cycle);
  return curve.front().soh_pct - std::lerp(before.soh_pct, next->soh_pct, share);
}

struct Comparison {
  double excess_points = 0;  ///< Over the median peer.
  double spread_points = 0;
  bool leads = false;
};

std::optional<Comparison> compare(const FadeCurve& own,
                                  const std::vector<const FadeCurve*>& peers) {
  const double cycles = own.back().cycle;
  const double faded = fade_at(own, cycles);
  std::vector<double> excesses;
  std::vector<double> later;
  for (const FadeCurve* peer : peers) {
    const double common = std::min(cycles, peer->back().cycle);
    const double excess = fade_at(own, common) - fade_at(*peer, common);
    // A much younger peer says nothing, unless it was wearing out sooner. Leaving those out would
    // compare an old cell only with the very best.
    if (common < cycles / 2 && excess > -kLimitPoints) continue;
    excesses.push_back(excess);
    later.push_back(fade_at(*peer, kLead * cycles));
  }
  if (excesses.size() < kLeastPeers) return std::nullopt;
  const double excess = median(excesses);
  for (double& each : excesses) each = std::abs(each - excess);
  return Comparison{excess, kSpreads * median(excesses), median(later) < faded};
}

}  // namespace

void Outliers::update(int64_t id, bool simulated, const analytics::Limits& limits,
                      const analytics::Analyzer& analyzer) {
  const auto last = analyzer.last_sample();
  if (!last) return;
  Cell& cell = cells_[id] = {analyzer.identity().model, simulated, analyzer.fade_curve(), *last,
                             limits.outlier_points};
  if (cell.model.empty() || cell.curve.size() < kLeastPoints) cell.curve.clear();
}

std::optional<Finding> Outliers::review(int64_t id, const std::optional<Finding>& open) const {
  const auto found = cells_.find(id);
  if (found == cells_.end()) return std::nullopt;
  const Cell& cell = found->second;
  std::vector<const FadeCurve*> peers;
  for (const auto& [other_id, other] : cells_) {
    if (cell.curve.empty() || peers.size() >= kMostPeers) break;
    if (other_id != id && !other.curve.empty() && other.simulated == cell.simulated &&
        other.model == cell.model) {
      peers.push_back(&other.curve);
    }
  }
  if (peers.size() < kLeastPeers) return open ? std::optional(closed(*open, cell.last)) : open;
  const auto seen = compare(cell.curve, peers);
  if (!seen) return std::nullopt;

  const double limit = std::max(cell.limit_points.value_or(kLimitPoints), seen->spread_points);
  if (open) {
    if (seen->excess_points >= limit / 2) return std::nullopt;
    return closed(*open, cell.last);
  }
  if (seen->excess_points < limit || !seen->leads) return std::nullopt;
  return to_finding(analytics::Anomaly{.type = analytics::AnomalyType::kModelOutlier,
                                       .start = cell.last,
                                       .value = seen->excess_points,
                                       .limit = limit});
}

std::optional<Finding> find_open(const std::vector<Finding>& anomalies,
                                 analytics::AnomalyType type) {
  const auto found =
      std::find_if(anomalies.rbegin(), anomalies.rend(),
                   [type](const Finding& each) { return !each.end && each.type == name(type); });
  if (found == anomalies.rend()) return std::nullopt;
  return *found;
}

Finding closed(Finding episode, const analytics::Moment& end) {
  episode.end = end;
  for (Field& each : episode.fields) {
    if (each.name == "active") each.value = false;
  }
  return episode;
}

}  // namespace gaugeway::analysis
