#include "profile/fit.hpp"

#include <algorithm>
#include <cmath>
#include <gaugeway/protocol/profile_text.hpp>
#include <set>

#include "profile/circuit_fit.hpp"

namespace gaugeway::profile {
namespace {

constexpr size_t kMaxCurvePoints = 40;
constexpr double kCurveToleranceV = 0.0007;
constexpr int kCentiPctPerStep = 10000 / (Curve::kPoints - 1);
/// A model that is further out than this half of the time is of another cell.
constexpr double kMaxMedianErrorMv = 100;

std::optional<gw_chemistry> infer_chemistry(const Curve& curve) {
  const double middle_v = curve.at(0.5);
  if (middle_v > 4.1) return std::nullopt;
  if (middle_v > 3.77) return GW_CHEMISTRY_LIPO;
  if (middle_v > 3.45) return GW_CHEMISTRY_NMC;
  if (middle_v > 3.1) return GW_CHEMISTRY_LFP;
  if (middle_v > 2.6) return GW_CHEMISTRY_CR2032;
  if (middle_v > 1.85 && middle_v < 2.2) return GW_CHEMISTRY_LEAD_ACID;
  return std::nullopt;
}

uint16_t to_mv(double volts) {
  return static_cast<uint16_t>(std::lround(std::clamp(volts, 0.1, 10.0) * 1000));
}

/// Pools each stretch that falls into its mean, which is the nearest curve that never falls.
Curve never_falling(Curve curve) {
  auto& volts = curve.volts;
  for (size_t last = 1; last < volts.size(); ++last) {
    size_t first = last;
    double sum = volts[last];
    const auto mean = [&] { return sum / static_cast<double>(last - first + 1); };
    while (first > 0 && volts[first - 1] > mean()) sum += volts[--first];
    std::fill_n(&volts[first], last - first + 1, mean());
  }
  return curve;
}

/// Straight lines between the `kept` points, which include both ends.
Curve joined(const Curve& curve, const std::set<size_t>& kept) {
  Curve lines = curve;
  size_t from = 0;
  for (const size_t to : kept) {
    for (size_t i = from + 1; i < to; ++i) {
      const double share = static_cast<double>(i - from) / static_cast<double>(to - from);
      lines.volts[i] = std::lerp(curve.volts[from], curve.volts[to], share);
    }
    from = to;
  }
  return lines;
}

/// Keeps the points that matter most, and leaves `curve` as the table will draw it.
std::vector<gw_curve_point> tabulate(Curve& curve) {
  curve = never_falling(curve);
  std::set<size_t> kept = {0, Curve::kPoints - 1};
  while (kept.size() < kMaxCurvePoints) {
    Curve misses = joined(curve, kept);
    for (size_t i = 0; i < Curve::kPoints; ++i) {
      misses.volts[i] = std::abs(misses.volts[i] - curve.volts[i]);
    }
    const auto* worst = std::max_element(misses.volts.begin(), misses.volts.end());
    if (*worst < kCurveToleranceV) break;
    kept.insert(worst - misses.volts.begin());
  }
  std::vector<gw_curve_point> points;
  uint16_t mv = 0;
  for (const size_t i : kept) {
    mv = std::max(to_mv(curve.volts[i]), static_cast<uint16_t>(mv + 1));
    curve.volts[i] = mv / 1000.0;
    points.insert(points.begin(), {mv, static_cast<uint16_t>(i * kCentiPctPerStep)});
  }
  curve = joined(curve, kept);
  return points;
}

FitError summarise(std::vector<double> errors_v) {
  double squares = 0;
  for (double& error : errors_v) {
    error = std::abs(error);
    squares += error * error;
  }
  const auto middle = errors_v.begin() + std::ssize(errors_v) / 2;
  std::nth_element(errors_v.begin(), middle, errors_v.end());
  return {errors_v.size(), std::sqrt(squares / static_cast<double>(errors_v.size())) * 1000,
          *middle * 1000};
}

bool any_load(const std::vector<Run>& runs) {
  return std::any_of(runs.begin(), runs.end(), [](const Run& run) {
    return std::any_of(run.samples.begin(), run.samples.end(), [&](const LabSample& sample) {
      return std::abs(sample.soc - run.samples.front().soc) >= 0.02;
    });
  });
}

}  // namespace

std::optional<gw_chemistry> parse_chemistry(std::string_view name) {
  const auto& names = profile_text::kChemistries;
  const auto* found = std::find(std::begin(names), std::end(names), name);
  if (found == std::end(names)) return std::nullopt;
  return static_cast<gw_chemistry>(found - std::begin(names));
}

Result<Fitted> fit(const std::vector<Run>& runs, const SlowCurves& slow, uint32_t capacity_mah,
                   std::optional<gw_chemistry> chemistry) {
  if (!any_load(runs)) return fail("no run moves 2% of the charge. Give one under a real load");
  if (!chemistry) chemistry = infer_chemistry(slow.discharge);
  if (!chemistry) {
    return fail("no known chemistry rests at {:.2f} V when half full. Give --chemistry",
                slow.discharge.at(0.5));
  }
  CellModel model = fit_circuit(runs, slow, *chemistry == GW_CHEMISTRY_LFP ? 0.04 : 0.01);

  Fitted fitted{.curve = tabulate(model.rest), .circuit = model.circuit};
  const uint16_t critical_mv = to_mv(model.rest.at(0.05) + 0.001);
  fitted.header = {.version = GW_PROFILE_VERSION,
                   .chemistry = static_cast<uint8_t>(*chemistry),
                   .curve_points = static_cast<uint8_t>(fitted.curve.size()),
                   .full_mv = fitted.curve.front().mv,
                   .empty_mv = to_mv(model.rest.at(0.005)),
                   .critical_mv = critical_mv,
                   .critical_clear_mv =
                       std::max(to_mv(model.rest.at(0.1)), static_cast<uint16_t>(critical_mv + 10)),
                   .capacity_mah = capacity_mah};

  std::vector<double> all_v;
  for (const Run& run : runs) {
    const std::vector<double> errors_v = voltage_errors_v(model, run);
    fitted.run_errors.push_back(summarise(errors_v));
    all_v.insert(all_v.end(), errors_v.begin(), errors_v.end());
  }
  fitted.error = summarise(std::move(all_v));
  if (fitted.error.median_mv > kMaxMedianErrorMv) {
    return fail(
        "the best fit is typically {:.0f} mV out. Check that the runs and the curve are of one "
        "kind of cell",
        fitted.error.median_mv);
  }
  return fitted;
}

}  // namespace gaugeway::profile
