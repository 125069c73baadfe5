#include "reference.hpp"

#include <algorithm>
#include <cmath>

namespace gaugeway::analytics {
namespace {

// A worn cell sags further under the same load, and the more so the emptier it is. These give the
// extra sag as a multiple of the reference's own. They were chosen on NASA's B0005 and CALCE's
// CS2_35, as were the weights and shares that follow.
constexpr double kSagAtFull = 0.45;
constexpr double kSagGrowth = 0.95;
/// An even offset may be the weather or a contact, so it counts for less than a wrong shape.
constexpr double kOffsetWeight = 0.15;
constexpr double kOffsetWeightAtEmpty = 0.03;
/// How far the resistance of the step that began a stretch overrules the usual sag.
constexpr double kStepWeight = 0.7;
/// A capacity unlike the last one has to fit better: twice as well for a change of a third.
constexpr double kChangeWeight = 10;
/// The voltage is still settling over this first share of a stretch.
constexpr double kSettlingShare = 0.1;

/// The plunge to empty changes its shape with wear, and would outweigh all the rest.
constexpr double kPlungeShare = 0.1;

constexpr size_t kLeastPoints = 10;
constexpr double kLeastDepth = 0.3;
constexpr double kMostDegreesApart = 12;
// As shares of the voltage.
constexpr double kLeastFall = 0.025;
constexpr double kWorstMisfit = 0.025;
/// A start from full is disbelieved only if a later one fits this many times better.
constexpr double kLaterStartOdds = 3;
/// A curve that stops short of empty is continued straight on, to this multiple of its length.
constexpr double kReach = 1.3;
constexpr double kLeapFactor = 2;
constexpr double kCoarseStep = 0.05;

}  // namespace

std::optional<Reference> Reference::of(const Trace& trace, double capacity_mah, double ohms,
                                       std::optional<double> temperature_c) {
  const Points points = trace.points();
  if (points.size() < kLeastPoints) return std::nullopt;
  Reference reference;
  reference.covered_ = std::min(1.0, trace.mah() / capacity_mah);
  reference.capacity_mah_ = capacity_mah;
  reference.ohms_ = ohms;
  reference.temperature_c_ = temperature_c;
  const auto unloaded_v = [ohms](const Trace::Point& point) {
    return point.voltage_v + ohms * point.current_ma / 1000;
  };
  size_t next = 1;
  for (size_t i = 0; i < kPoints; ++i) {
    const double mah = trace.mah() * static_cast<double>(i) / (kPoints - 1);
    while (next + 1 < points.size() && points[next].mah < mah) ++next;
    const Trace::Point& a = points[next - 1];
    const Trace::Point& b = points[next];
    const double along = (mah - a.mah) / std::max(b.mah - a.mah, 1e-9);
    reference.voltage_v_.at(i) = std::lerp(unloaded_v(a), unloaded_v(b), along);
  }
  return reference;
}

bool Reference::is_like(std::optional<double> temperature_c) const {
  return !temperature_c || !temperature_c_ ||
         std::abs(*temperature_c - *temperature_c_) <= kMostDegreesApart;
}

bool Reference::is_leap(double ohms, std::optional<double> temperature_c) const {
  return is_like(temperature_c) && ohms > kLeapFactor * ohms_;
}

void Reference::follow(const Reference& newer) {
  const bool like = is_like(newer.temperature_c_) &&
                    std::abs(newer.capacity_mah_ - capacity_mah_) < 0.1 * capacity_mah_;
  const double weight = like ? 0.5 : 1;
  for (size_t i = 0; i < kPoints; ++i) {
    voltage_v_.at(i) = std::lerp(voltage_v_.at(i), newer.voltage_v_.at(i), weight);
  }
  covered_ = newer.covered_;
  capacity_mah_ = std::lerp(capacity_mah_, newer.capacity_mah_, weight);
  ohms_ = std::lerp(ohms_, newer.ohms_, weight);
  temperature_c_ = newer.temperature_c_;
}

double Reference::voltage_at(double share) const {
  const double place = share / std::max(covered_, 0.01) * (kPoints - 1);
  const auto i = static_cast<size_t>(std::clamp(place, 0.0, kPoints - 2.0));
  // Two neighbours alone would give a noisy slope to go on with.
  const size_t from = place > kPoints - 1 ? kPoints - 6 : i;
  const double along = (place - static_cast<double>(from)) / static_cast<double>(i + 1 - from);
  return voltage_v_[from] + along * (voltage_v_[i + 1] - voltage_v_[from]);
}

double Reference::cost(const Points& points, double mah, const Clues& clues, double start,
                       double depth) const {
  const double wear = 2 * (std::sqrt(std::max(capacity_mah_, 0.0) * depth / mah) - 1);
  double at_full = 1 + wear * kSagAtFull;
  if (clues.ohms && ohms_ > 0) at_full = std::lerp(at_full, *clues.ohms / ohms_, kStepWeight);
  double sum = 0;
  double squares = 0;
  for (const Trace::Point& point : points) {
    const double share = start + depth * point.mah / mah;
    const double sag_v = ohms_ * point.current_ma / 1000 * (at_full + wear * kSagGrowth * share);
    const double miss_v = point.voltage_v + sag_v - voltage_at(share);
    sum += miss_v;
    squares += miss_v * miss_v;
  }
  const auto count = static_cast<double>(points.size());
  const double weight = clues.to_empty ? kOffsetWeightAtEmpty : kOffsetWeight;
  const double misfit = squares / count - (1 - weight) * (sum / count) * (sum / count);
  const double change =
      clues.expected_mah ? std::log(mah / depth / std::max(*clues.expected_mah, 1e-3)) : 0;
  return misfit * (1 + kChangeWeight * change * change);
}

Reference::Fit Reference::search(const Points& points, double mah, const Clues& clues) const {
  const double end = std::min(1.0, kReach * covered_);
  Fit best;
  const auto consider = [&](double start, double depth) {
    if (clues.to_empty) start = end - depth;
    if (clues.from_full) start = 0;
    if (start < 0 || depth < kCoarseStep || start + depth > end + 1e-9) return;
    const double value = cost(points, mah, clues, start, depth);
    if (value < best.cost) best = {start, depth, value};
  };
  const int starts = clues.from_full || clues.to_empty ? 1 : 15;
  for (int i = 0; i < starts; ++i) {
    for (int j = 4; j <= 20; ++j) consider(i * kCoarseStep, j * kCoarseStep);
  }
  // The valley is narrow and slanted, so each step size is walked until it gains nothing.
  double step = kCoarseStep / 2;
  for (int round = 0; round < 30 && step > 0.001; ++round) {
    const Fit from = best;
    for (int i = -1; i <= 1; ++i) {
      for (int j = -2; j <= 2; ++j) consider(from.start + i * step, from.depth + j * step);
    }
    if (best.cost >= from.cost) step /= 2;
  }
  return best;
}

std::optional<Reference::Match> Reference::match(const Trace& trace, const Clues& clues) const {
  const double mah = trace.mah();
  Points points = trace.points();
  std::erase_if(points, [mah, &clues](const auto& point) {
    return point.mah < kSettlingShare * mah ||
           (clues.to_empty && point.mah > (1 - kPlungeShare) * mah);
  });
  if (points.size() < kLeastPoints || !is_like(clues.temperature_c)) return std::nullopt;

  // A step that was not from full is not like the reference's, and may span missing rows.
  Fit fit = search(points, mah, {.to_empty = clues.to_empty, .expected_mah = clues.expected_mah});
  if (clues.from_full) {
    const Fit pinned = search(
        points, mah, {.from_full = true, .ohms = clues.ohms, .expected_mah = clues.expected_mah});
    if (fit.start < 2 * kCoarseStep || pinned.cost < kLaterStartOdds * fit.cost) fit = pinned;
  }
  const double top_v = voltage_at(fit.start + kSettlingShare * fit.depth);
  const double fall_v = top_v - voltage_at(fit.start + fit.depth);
  if (fit.depth < kLeastDepth || fall_v < kLeastFall * top_v ||
      !(fit.cost < std::pow(kWorstMisfit * top_v, 2))) {
    return std::nullopt;
  }
  return Match{mah / fit.depth, fit.start};
}

}  // namespace gaugeway::analytics
