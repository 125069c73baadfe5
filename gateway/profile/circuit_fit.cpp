#include "profile/circuit_fit.hpp"

#include <algorithm>
#include <cmath>
#include <gaugeway/protocol/dynamics.hpp>

#include "profile/least_squares.hpp"

namespace gaugeway::profile {
namespace {

using circuit::kChargesPct;
using circuit::kTemperaturesC;
using Term = LeastSquares::Term;

constexpr size_t kBranches = GW_CIRCUIT_BRANCHES;
constexpr size_t kTemperatures = GW_CIRCUIT_TEMPERATURES;
constexpr size_t kCharges = GW_CIRCUIT_CHARGES;
constexpr size_t kRoomTemperature = 4;
constexpr size_t kMiddleCharge = kCharges / 2;
constexpr double kVoltsPerDrop = 1e-4;

// The unknowns: each drop as it would be at 25 °C, the curve's correction at even steps of charge,
// and a shift of the whole curve.
constexpr size_t kDrops = kBranches * kTemperatures * kCharges;
constexpr size_t kCorrections = 21;
constexpr size_t kShift = kDrops + kCorrections;

/// How fast each branch's logarithm grows with cold, unless the runs say otherwise.
constexpr std::array<double, kBranches> kGrowthPerC = {0.025, 0.05, 0.05, 0.05, 0.035};

// What is expected before any run, as standard deviations.
constexpr double kDropV = 1.2;
constexpr double kDropStepInChargeV = 0.14;
constexpr double kDropStepInTemperatureV = 0.06;
constexpr double kCorrectionV = 0.03;
constexpr double kCorrectionStepV = 0.01;
constexpr double kKnownShiftV = 0.001;
constexpr double kUnknownShiftV = 0.05;

// The model's error is this floor plus a share of the overpotential, and lasts this long.
constexpr double kErrorFloorV = 0.01;
constexpr double kErrorShare = 0.04;
constexpr double kErrorLastsS = 300;
/// The circuit has one number for all that sets a charge apart, so charging counts for little.
constexpr double kChargedErrorV = 0.1;
/// So that a slow log of many hours does not outweigh the runs that exercise the circuit.
constexpr double kMaxSampleS = 2;

constexpr size_t drop_index(size_t branch, size_t temperature, size_t charge) {
  return (branch * kTemperatures + temperature) * kCharges + charge;
}

template <typename Circuit>
auto& drop_at(Circuit& circuit, size_t index) {
  const size_t row = index / kCharges;
  return circuit.drop_deci_mv[row / kTemperatures][row % kTemperatures][index % kCharges];
}

double growth(size_t branch, size_t temperature) {
  return std::exp(kGrowthPerC[branch] * (25 - kTemperaturesC[temperature]));
}

/// The two grid points around `value`, with their shares.
std::array<Term, 2> neighbours(std::span<const int8_t> grid, double value) {
  size_t below = 0;
  while (below + 2 < grid.size() && value > grid[below + 1]) ++below;
  const double share = std::clamp((value - grid[below]) / (grid[below + 1] - grid[below]), 0., 1.);
  return {{{below, 1 - share}, {below + 1, share}}};
}

std::array<Term, 2> corrections_at(double soc) {
  const double place = soc * (kCorrections - 1);
  const size_t below = std::min(static_cast<size_t>(place), kCorrections - 2);
  const double share = place - static_cast<double>(below);
  return {{{kDrops + below, 1 - share}, {kDrops + below + 1, share}}};
}

/// Follows a run, from rest, and tells how much each drop counts at each sample.
class Excitation {
 public:
  void advance(const LabSample& sample) {
    step_s_ = sample.time_s - time_s_.value_or(sample.time_s);
    time_s_ = sample.time_s;
    const auto load = static_cast<int32_t>(std::lround(
        std::clamp<double>(sample.load_c * circuit::kOneC, -circuit::kMaxLoad, circuit::kMaxLoad)));
    const auto step_ms = std::lround(std::min<double>(step_s_ * 1000, circuit::kMaxStepMs));
    const int32_t mean = (loads_.branch[circuit::kOhmic] + load) / 2;
    circuit::advance(loads_, mean, load, static_cast<uint32_t>(step_ms));

    terms.clear();
    const auto charges = neighbours(kChargesPct, sample.soc * 100);
    for (const Term& temperature : neighbours(kTemperaturesC, sample.temperature_c)) {
      for (const Term& charge : charges) {
        const double share = temperature.factor * charge.factor / circuit::kOneC;
        for (size_t k = 0; k < kBranches; ++k) {
          terms.push_back(
              {drop_index(k, temperature.unknown, charge.unknown), share * loads_.branch[k]});
        }
      }
    }
  }

  double step_s() const { return step_s_; }
  double charged() const { return static_cast<double>(loads_.charged) / circuit::kWhole; }

  std::vector<Term> terms;

 private:
  gw_circuit_loads loads_{};
  std::optional<double> time_s_;
  double step_s_ = 0;
};

void add_priors(LeastSquares& problem, double shift_v) {
  const auto small = [&](size_t unknown, double deviation) {
    problem.add(std::array{Term{unknown, 1 / deviation}}, 0, 1);
  };
  const auto alike = [&](size_t one, size_t other, double deviation) {
    problem.add(std::array{Term{one, 1 / deviation}, Term{other, -1 / deviation}}, 0, 1);
  };
  for (size_t i = 0; i < kDrops; ++i) {
    small(i, kDropV);
    if (i % kCharges > 0) alike(i, i - 1, kDropStepInChargeV);
    if (i / kCharges % kTemperatures > 0) alike(i, i - kCharges, kDropStepInTemperatureV);
  }
  for (size_t i = kDrops; i < kShift; ++i) {
    small(i, kCorrectionV);
    if (i > kDrops) alike(i, i - 1, kCorrectionStepV);
  }
  small(kShift, shift_v);
}

CellModel solve(const std::vector<Run>& runs, const SlowCurves& slow, double hysteresis_v) {
  CellModel model{slow.discharge};
  model.circuit.hysteresis_mv =
      static_cast<uint8_t>(std::lround(std::clamp<double>(hysteresis_v * 1000, 0, UINT8_MAX)));
  std::array<double, kDrops> growths{};
  for (size_t i = 0; i < kDrops; ++i) {
    growths[i] = growth(i / kCharges / kTemperatures, i / kCharges % kTemperatures);
  }

  LeastSquares problem(kShift + 1, kDrops);
  add_priors(problem, slow.gap_v || slow.column == "discharge_v" ? kKnownShiftV : kUnknownShiftV);
  for (const Run& run : runs) {
    Excitation excitation;
    for (const LabSample& sample : run.samples) {
      excitation.advance(sample);
      std::vector<Term>& terms = excitation.terms;
      for (Term& term : terms) term.factor *= -growths[term.unknown];
      for (const Term& term : corrections_at(sample.soc)) terms.push_back(term);
      terms.push_back({kShift, 1});
      const double rise_v = sample.voltage_v - slow.discharge.at(sample.soc) -
                            excitation.charged() * model.circuit.hysteresis_mv / 1000;
      const double error_v = kErrorFloorV + kErrorShare * std::abs(rise_v) +
                             kChargedErrorV * std::pow(excitation.charged(), 2);
      const double independent = std::min(excitation.step_s(), kMaxSampleS) / kErrorLastsS;
      problem.add(terms, rise_v, independent / (error_v * error_v));
    }
  }

  const std::vector<double> solution = problem.solve();
  for (size_t i = 0; i < kDrops; ++i) {
    const double drop = std::clamp<double>(solution[i] * growths[i] / kVoltsPerDrop, 0, UINT16_MAX);
    drop_at(model.circuit, i) = static_cast<uint16_t>(std::lround(drop));
  }
  for (size_t i = 0; i < Curve::kPoints; ++i) {
    model.rest.volts[i] += solution[kShift];
    for (const Term& term : corrections_at(static_cast<double>(i) / (Curve::kPoints - 1))) {
      model.rest.volts[i] += term.factor * solution[term.unknown];
    }
  }
  return model;
}

/// One percent for each degree to the nearest temperature at which a run drew a real load.
uint8_t doubt_pct(const std::vector<Run>& runs, double temperature_c) {
  constexpr double kRealLoadC = 0.1;
  double nearest = 50;
  for (const Run& run : runs) {
    for (const LabSample& sample : run.samples) {
      if (std::abs(sample.load_c) < kRealLoadC) continue;
      nearest = std::min(nearest, std::abs(sample.temperature_c - temperature_c));
    }
  }
  return static_cast<uint8_t>(std::lround(nearest));
}

}  // namespace

CellModel fit_circuit(const std::vector<Run>& runs, const SlowCurves& slow,
                      double usual_hysteresis_v) {
  CellModel model = solve(runs, slow, usual_hysteresis_v);
  if (slow.gap_v) {
    // The gap is the hysteresis plus the drop in both directions, at the customary C/20.
    constexpr double kSlowLoadC = 0.05;
    double drop_v = 0;
    for (const auto& branch : model.circuit.drop_deci_mv) {
      drop_v += branch[kRoomTemperature][kMiddleCharge] * kVoltsPerDrop * kSlowLoadC;
    }
    model = solve(runs, slow, *slow.gap_v - 2 * drop_v);
  }
  for (size_t i = 0; i < kTemperatures; ++i) {
    model.circuit.doubt_pct[i] = doubt_pct(runs, kTemperaturesC[i]);
  }
  return model;
}

std::vector<double> voltage_errors_v(const CellModel& model, const Run& run) {
  std::vector<double> errors;
  Excitation excitation;
  for (const LabSample& sample : run.samples) {
    excitation.advance(sample);
    double volts =
        model.rest.at(sample.soc) + excitation.charged() * model.circuit.hysteresis_mv / 1000;
    for (const auto& [i, load] : excitation.terms) {
      volts -= load * kVoltsPerDrop * drop_at(model.circuit, i);
    }
    errors.push_back(sample.voltage_v - volts);
  }
  return errors;
}

}  // namespace gaugeway::profile
