#include "gaugeway/analytics/forecast.hpp"

#include <algorithm>
#include <cmath>

#include "history.hpp"

namespace gaugeway::analytics {
namespace {

/// The 90th percentile of the normal distribution.
constexpr double kZ80 = 1.2816;
constexpr size_t kNearestPeers = 3;
constexpr double kFarthestPeerPoints = 5;

// The constants below were fitted on half of the laboratory cells that docs/analytics.md credits.
// Fade speeds up with age, so fewer cycles are left than a straight line gives. Those combine with
// a horizon, kHorizonCycles + kHorizonShare * the cycles seen, like resistors in parallel.
constexpr double kFitShare = 0.15;
/// Enough to outlast the recovery that follows a rest.
constexpr double kLeastFitCycles = 30;
constexpr double kHorizonCycles = 400;
constexpr double kHorizonShare = 0.375;
constexpr double kOwnSigma = 0.2;
/// Doubt grows with how far the forecast reaches beyond the cycles that it rests on.
constexpr double kReachSigma = 0.25;
/// Close to the threshold, a wobble of this size moves the end a long way.
constexpr double kWobblePoints = 0.5;
constexpr double kPeerSigma = 0.27;
constexpr double kSigmaPerPoint = 0.25;
/// A steady offset between two curves says less about their lives than their shapes do.
constexpr double kOffsetWeight = 0.75;

/// A belief about the cycles left: normal in their logarithm.
struct Belief {
  double log_left = 0;
  double sigma = 0;
};

/// Where `curve` last went below the threshold. Empty if it was below from the start.
std::optional<Estimate> crossing(const FadeCurve& curve, double threshold_pct) {
  for (size_t i = curve.size() - 1; i > 0; --i) {
    const FadePoint& a = curve[i - 1];
    const FadePoint& b = curve[i];
    if (a.soh_pct < threshold_pct) continue;
    const double share = (a.soh_pct - threshold_pct) / (a.soh_pct - b.soh_pct);
    return Estimate{std::lerp(a.cycle, b.cycle, share), a.cycle, b.cycle};
  }
  return std::nullopt;
}

std::optional<Belief> from_trend(const FadeCurve& curve, double threshold_pct) {
  const double seen = std::max(curve.back().cycle - curve.front().cycle, 1.0);
  auto line = fit_line(curve, std::max(kFitShare, kLeastFitCycles / seen));
  // A recovery after a rest can hide the fade for a while.
  if (line && !line->falls()) line = fit_line(curve, 1);
  if (!line || !line->falls()) return std::nullopt;
  const double margin = std::max((line->end + curve.back().soh_pct) / 2 - threshold_pct, 0.0);
  const double straight = std::max(margin / -line->slope, 0.5);
  const double horizon = kHorizonCycles + kHorizonShare * std::abs(curve.back().cycle);
  const double left = 1 / (1 / straight + 1 / horizon);
  const double wobble = kWobblePoints / (margin + kWobblePoints);
  return Belief{std::log(left), kOwnSigma + kReachSigma * std::log1p(straight / seen) + wobble};
}

double height_at(const FadeCurve& curve, double cycle) {
  const auto next = std::partition_point(
      curve.begin(), curve.end(), [cycle](const FadePoint& point) { return point.cycle <= cycle; });
  if (next == curve.begin()) return next->soh_pct;
  const FadePoint& a = *(next - 1);
  if (next == curve.end()) return a.soh_pct;
  return std::lerp(a.soh_pct, next->soh_pct, (cycle - a.cycle) / (next->cycle - a.cycle));
}

/// A peer's life: seen if it is over, else forecast.
std::optional<double> life_of(const FadeCurve& peer, double threshold_pct) {
  if (peer.back().soh_pct < threshold_pct) {
    const auto end = crossing(peer, threshold_pct);
    return end ? std::optional(end->value) : std::nullopt;
  }
  const auto belief = from_trend(peer, threshold_pct);
  if (!belief) return std::nullopt;
  return peer.back().cycle + std::exp(belief->log_left);
}

struct Neighbour {
  double distance = 0;  ///< Between the curves so far, in points.
  double log_left = 0;
};

double distance(const FadeCurve& curve, const FadeCurve& peer) {
  double sum = 0;
  double squares = 0;
  for (const FadePoint& point : curve) {
    const double difference = point.soh_pct - height_at(peer, point.cycle);
    sum += difference;
    squares += difference * difference;
  }
  const auto count = static_cast<double>(curve.size());
  return std::sqrt(std::max(squares - (1 - kOffsetWeight) * sum * sum / count, 0.0) / count);
}

std::vector<Neighbour> nearest(const FadeCurve& curve, std::span<const FadeCurve> peers,
                               double threshold_pct) {
  const double now = curve.back().cycle;
  std::vector<std::pair<double, const FadeCurve*>> ranked;
  for (const FadeCurve& peer : peers) {
    if (peer.size() < kPointsForTrend) continue;
    // One that has not aged well beyond this cell knows no more than this cell does.
    if (peer.back().soh_pct >= threshold_pct && peer.back().cycle < 1.25 * now) continue;
    if (const double apart = distance(curve, peer); apart < kFarthestPeerPoints)
      ranked.emplace_back(apart, &peer);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<Neighbour> found;
  for (const auto& [apart, peer] : ranked) {
    const auto life = life_of(*peer, threshold_pct);
    if (life && *life > now) found.push_back({apart, std::log(*life - now)});
    if (found.size() == kNearestPeers) break;
  }
  return found;
}

Belief from_peers(const std::vector<Neighbour>& neighbours) {
  const auto mean = [&neighbours](const auto& value) {
    double sum = 0;
    double weights = 0;
    for (const Neighbour& each : neighbours) {
      sum += value(each) / (each.distance + 0.05);
      weights += 1 / (each.distance + 0.05);
    }
    return sum / weights;
  };
  const double log_left = mean([](const Neighbour& each) { return each.log_left; });
  // Peers are worth less when they are few, disagree, or have faded differently.
  const double variance = mean([log_left](const Neighbour& each) {
    return std::pow(each.log_left - log_left, 2) + std::pow(kSigmaPerPoint * each.distance, 2);
  });
  return {log_left, std::sqrt(variance + kPeerSigma * kPeerSigma * kNearestPeers /
                                             static_cast<double>(neighbours.size()))};
}

Belief combine(const Belief& a, const Belief& b) {
  const double share_of_b = a.sigma * a.sigma / (a.sigma * a.sigma + b.sigma * b.sigma);
  return {std::lerp(a.log_left, b.log_left, share_of_b), b.sigma * std::sqrt(share_of_b)};
}

}  // namespace

Forecast forecast(const FadeCurve& curve, std::span<const FadeCurve> peers, double threshold_pct) {
  if (!curve.empty() && curve.back().soh_pct < threshold_pct) {
    return {LifeStatus::kEndOfLife, crossing(curve, threshold_pct)};
  }
  if (curve.size() < kPointsForTrend) return {};
  auto belief = from_trend(curve, threshold_pct);
  const auto neighbours = nearest(curve, peers, threshold_pct);
  if (!neighbours.empty()) {
    belief = belief ? combine(*belief, from_peers(neighbours)) : from_peers(neighbours);
  }
  if (!belief) return {LifeStatus::kNoFade};
  const auto end = [&](double z) {
    return curve.back().cycle + std::exp(belief->log_left + z * std::min(belief->sigma, 3.0));
  };
  return {LifeStatus::kOk, Estimate{end(0), end(-kZ80), end(kZ80)},
          static_cast<int>(neighbours.size())};
}

}  // namespace gaugeway::analytics
