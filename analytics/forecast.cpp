#include "gaugeway/analytics/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "history.hpp"

namespace gaugeway::analytics {
namespace {

// These bound the work for one cell, however large its fleet.
constexpr size_t kMostPeers = 32;
constexpr size_t kMostLessons = 32;
constexpr size_t kLessonsFromOnePeer = 2;
/// A peer is looked at when it was these multiples of the cell's age.
constexpr std::array kAgeRatios = {0.4, 0.55, 0.7, 0.85, 1.0, 1.2, 1.45, 1.8};
/// A peer teaches only about a time that it has outlived by this factor.
constexpr double kLeastLead = 1.02;
constexpr double kMostUnsure = 0.85;
constexpr double kLeastLikeness = 0.05;
// Shares of the prior's variance that no other cell, and no other lesson, can explain.
constexpr double kCellVariance = 0.03;
constexpr double kLessonVariance = 0.02;
/// The prior's idea of the scatter weighs as much as this many lessons.
constexpr double kPriorLessons = 8;
/// A cell may gain capacity at first. After this many cycles, that it has lasted is evidence too.
constexpr double kSettlingCycles = 50;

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

double cycles_in(const FadeCurve& curve) {
  return curve.back().cycle - curve.front().cycle;
}

bool has_trend(const FadeCurve& curve) {
  return curve.size() >= kPointsForTrend && cycles_in(curve) > 0;
}

bool fades(const FadeCurve& curve) {
  const auto [least, most] = std::ranges::minmax(curve, {}, &FadePoint::soh_pct);
  if (cycles_in(curve) >= kSettlingCycles && most.soh_pct - least.soh_pct > 0.05) return true;
  return std::ranges::any_of(std::array{1.0, 0.5, 0.2}, [&curve](double share) {
    const auto line = fit_line(curve, share);
    return line && line->falls();
  });
}

/// A peer that is neither older nor clearly more worn knows no more than the cell does.
bool is_ahead(const FadeCurve& peer, const FadeCurve& curve, double threshold_pct) {
  return peer.back().cycle > 1.1 * curve.back().cycle ||
         peer.back().soh_pct - threshold_pct < 0.6 * (curve.back().soh_pct - threshold_pct);
}

/// A shape, and what the prior makes of it.
struct View {
  FadeShape shape;
  Belief belief;
};

View view_of(const FadeCurve& curve, double from_cycle, double to_cycle, double threshold_pct,
             const LifePrior& prior) {
  const FadeShape shape = shape_of(curve, from_cycle, to_cycle, threshold_pct);
  return {shape, prior.believe(shape)};
}

/// The correlation between the prior's errors for two views.
double likeness(const View& a, const View& b, const LifePrior& prior) {
  const double medians = a.belief.median - b.belief.median;
  double squares = medians * medians;
  // Roughness is left out: a peer's past is kept more coarsely than the cell's.
  for (size_t i = 0; i < FadeShape::kRoughness; ++i) {
    // Within one model, age and level say more than any one slope does.
    const double apart = (a.shape.values[i] - b.shape.values[i]) * (i < FadeShape::kAge ? 1 : 2);
    squares += apart * apart;
  }
  return std::exp(-std::sqrt(squares) / prior.peer_reach);
}

/// The peers whose health has been closest to the cell's: a cheap sieve for a large fleet.
std::vector<const FadeCurve*> shortlist(const FadeCurve& curve, std::span<const FadeCurve> peers,
                                        double threshold_pct) {
  std::array<FadePoint, 4> marks;
  for (size_t i = 0; i < marks.size(); ++i) marks[i] = curve[(curve.size() - 1) * i / 3];
  std::vector<std::tuple<bool, double, const FadeCurve*>> ranked;
  for (const FadeCurve& peer : peers) {
    if (!has_trend(peer)) continue;
    double sum = 0;
    double squares = 0;
    for (const FadePoint& mark : marks) {
      const double apart = mark.soh_pct - height_at(peer, mark.cycle);
      sum += apart;
      squares += apart * apart;
    }
    // A crowd of the cell's own age must not hide the few that have gone ahead.
    const bool young =
        peer.back().soh_pct >= threshold_pct && peer.back().cycle < 1.5 * curve.back().cycle;
    // A steady offset says less about life than a difference in fade does.
    ranked.emplace_back(young, squares - 0.75 * sum * sum / marks.size(), &peer);
  }
  const auto kept = ranked.begin() + std::min<ptrdiff_t>(std::ssize(ranked), kMostPeers);
  std::partial_sort(ranked.begin(), kept, ranked.end(), [](const auto& a, const auto& b) {
    const auto key = [](const auto& each) {
      const auto& [young, apart, peer] = each;
      return std::tuple(young, apart, peer->back().cycle, peer->back().soh_pct);
    };
    return key(a) < key(b);
  });
  std::vector<const FadeCurve*> found;
  for (auto each = ranked.begin(); each != kept; ++each) found.push_back(std::get<2>(*each));
  return found;
}

/// How far the prior was out for one peer at one time.
struct Lesson {
  View view;
  size_t peer = 0;
  double likeness = 0;  ///< To the cell.
  double error = 0;     ///< In sigmas of `view`.
  double doubt = 0;     ///< The sigma of `error`, where the peer's end is itself a forecast.

  /// As a variance: a distant lesson may not carry over at all, least of all a startling one.
  double strangeness() const { return std::pow(std::log(likeness), 4) * (1 + error * error / 2); }
  /// How far it can vouch for the fleet's scatter, from 0 to 1.
  double trust() const { return std::exp(-8 * doubt * doubt - 2 * strangeness()); }
};

void keep_likest(std::vector<Lesson>& lessons, size_t most) {
  std::ranges::stable_sort(lessons, std::greater{}, &Lesson::likeness);
  lessons.resize(std::min(lessons.size(), most));
}

std::vector<Lesson> lessons_of(const FadeCurve& peer, const FadeCurve& curve, const View& cell,
                               double threshold_pct, const LifePrior& prior) {
  double end_cycle = 0;
  double end_sigma_cycles = 0;
  double latest_cycle = 0;
  if (peer.back().soh_pct < threshold_pct) {
    end_cycle = crossing(peer, threshold_pct).value_or(Estimate{}).value;
    latest_cycle = end_cycle / kLeastLead;
  } else if (is_ahead(peer, curve, threshold_pct) && fades(peer)) {
    const Belief rest =
        view_of(peer, peer.front().cycle, peer.back().cycle, threshold_pct, prior).belief;
    const double left = cycles_in(peer) * std::exp(rest.median);
    end_cycle = peer.back().cycle + left;
    end_sigma_cycles = left * rest.sigma;
    latest_cycle = peer.back().cycle / kLeastLead;
  }
  std::vector<Lesson> lessons;
  for (const double ratio : kAgeRatios) {
    const double from = std::max(ratio * curve.front().cycle, peer.front().cycle);
    const double to = ratio * curve.back().cycle;
    if (to >= latest_cycle || to - from < 2) continue;
    const View view = view_of(peer, from, to, threshold_pct, prior);
    const double alike = likeness(cell, view, prior);
    if (!(alike >= kLeastLikeness)) continue;
    const double left = end_cycle - to;
    // A forecast end that is as unsure as the prior was then would only echo the prior.
    const double unsure = end_sigma_cycles / left / view.belief.sigma;
    if (!(unsure < kMostUnsure)) continue;
    lessons.push_back(
        {.view = view,
         .likeness = alike,
         .error = (std::log(left / (to - from)) - view.belief.median) / view.belief.sigma,
         .doubt = unsure / std::sqrt(1 - unsure * unsure)});
  }
  keep_likest(lessons, kLessonsFromOnePeer);
  return lessons;
}

struct Correction {
  double shift = 0;      ///< In the prior's sigmas.
  double explained = 0;  ///< The share of the prior's variance that the lessons account for.
  double scatter = 1;    ///< The variance of this fleet, over what the prior expects.
};

/// A Student-t process over the prior's errors, conditioned on one lesson after another.
Correction learn(const std::vector<Lesson>& lessons, const LifePrior& prior) {
  constexpr double kShared = 1 - kCellVariance - kLessonVariance;
  // The cell comes after the lessons. Only the upper triangle is used.
  const size_t cell = lessons.size();
  std::vector covariance(cell + 1, std::vector<double>(cell + 1));
  covariance[cell][cell] = 1;
  for (size_t i = 0; i < cell; ++i) {
    const Lesson& a = lessons[i];
    for (size_t j = i; j < cell; ++j) {
      const Lesson& b = lessons[j];
      // Forecast ends all come from one prior, so most of their error is common to all peers.
      covariance[i][j] =
          kShared * likeness(a.view, b.view, prior) +
          (a.peer == b.peer ? kCellVariance + a.doubt * b.doubt : 0.8 * a.doubt * b.doubt);
    }
    covariance[i][i] += kLessonVariance + a.strangeness();
    covariance[i][cell] = kShared * a.likeness;
  }
  std::vector<double> expected(cell + 1);
  double surprises = kPriorLessons;
  double witnesses = kPriorLessons;
  for (size_t i = 0; i < cell; ++i) {
    const double surprise = lessons[i].error - expected[i];
    surprises += lessons[i].trust() * surprise * surprise / covariance[i][i];
    witnesses += lessons[i].trust();
    for (size_t j = i + 1; j <= cell; ++j) {
      const double gain = covariance[i][j] / covariance[i][i];
      expected[j] += gain * surprise;
      for (size_t k = j; k <= cell; ++k) covariance[j][k] -= gain * covariance[i][k];
    }
  }
  return {expected[cell], 1 - covariance[cell][cell], surprises / witnesses};
}

}  // namespace

Forecast forecast(const FadeCurve& curve, std::span<const FadeCurve> peers, double threshold_pct,
                  const LifePrior& prior) {
  if (!curve.empty() && curve.back().soh_pct < threshold_pct) {
    return {LifeStatus::kEndOfLife, crossing(curve, threshold_pct)};
  }
  if (!has_trend(curve)) return {};
  const View cell = view_of(curve, curve.front().cycle, curve.back().cycle, threshold_pct, prior);

  std::vector<Lesson> lessons;
  const auto chosen = shortlist(curve, peers, threshold_pct);
  for (size_t i = 0; i < chosen.size(); ++i) {
    for (const Lesson& lesson : lessons_of(*chosen[i], curve, cell, threshold_pct, prior))
      lessons.emplace_back(lesson).peer = i;
  }
  keep_likest(lessons, kMostLessons);
  if (lessons.empty() && !fades(curve)) return {LifeStatus::kNoFade};
  std::array<bool, kMostPeers> taught{};
  for (const Lesson& lesson : lessons) taught.at(lesson.peer) = true;

  const Correction fleet = learn(lessons, prior);
  const double median = cell.belief.median + fleet.shift * cell.belief.sigma;
  const double sigma = cell.belief.sigma * std::sqrt((1 - fleet.explained) * fleet.scatter);
  const double half_width =
      std::min(sigma * std::lerp(prior.alone_sigmas, prior.fleet_sigmas, fleet.explained), 3.0);
  // The same miss is a larger share of a short life, so the least relative error is below the
  // median.
  const double caution = std::min(sigma * sigma / (1 + std::exp(-median)), half_width / 2);
  const auto end = [&](double offset) {
    return curve.back().cycle + cycles_in(curve) * std::exp(median + offset);
  };
  return {LifeStatus::kOk, Estimate{end(-caution), end(-half_width), end(half_width)},
          static_cast<int>(std::ranges::count(taught, true))};
}

}  // namespace gaugeway::analytics
