#include "pack.hpp"

#include <algorithm>
#include <utility>

#include "history.hpp"

namespace gaugeway::analytics {
namespace {

using Curve = std::array<double, 6>;
constexpr Curve kCurveLevels = {0, 10, 25, 50, 80, 100};

struct Cell {
  Voltages voltages;
  Curve resting_v;  ///< At each of kCurveLevels.
};

constexpr Curve kLithiumIonCurve = {3.0, 3.45, 3.6, 3.75, 4.0, 4.18};
constexpr Cell kLithiumIon = {{2.5, 3.1, 3.5, 4.05, 4.13, 4.3}, kLithiumIonCurve};
constexpr Cell kLipo = {{2.9, 3.3, 3.6, 4.05, 4.13, 4.3}, kLithiumIonCurve};
/// Leaves room for the cells that charge to 4.35 V.
constexpr Cell kAnyLithiumIon = {{2.5, 3.1, 3.6, 4.05, 4.13, 4.38}, kLithiumIonCurve};
constexpr Cell kLfp = {{2.0, 2.8, 3.15, 3.3, 3.4, 3.75}, {2.5, 3.15, 3.25, 3.29, 3.33, 3.4}};
constexpr Cell kLeadAcid = {{1.7, 1.85, 1.95, 2.08, 2.12, 2.55},
                            {1.9, 1.93, 1.98, 2.03, 2.09, 2.12}};
constexpr Cell kCr2032 = {{2.2, 2.5, 2.75, 3.0, 3.4, 3.5}, {2.0, 2.6, 2.8, 2.9, 2.96, 3.0}};

// More than a coin cell can hold or give.
constexpr double kBeyondCoinMah = 300;
constexpr double kBeyondCoinMa = 100;
/// A run of this many voltages that are nothing like the pack's means another pack.
constexpr uint32_t kStrangersForNewPack = 30;

const Cell& cell(Chemistry chemistry) {
  switch (chemistry) {
    case Chemistry::kLipo:
      return kLipo;
    case Chemistry::kLfp:
      return kLfp;
    case Chemistry::kLeadAcid:
      return kLeadAcid;
    case Chemistry::kCr2032:
      return kCr2032;
    default:
      return kLithiumIon;
  }
}

std::vector<int> usual_series(Chemistry chemistry, bool stated) {
  if (chemistry == Chemistry::kCr2032) return stated ? std::vector{1, 2} : std::vector{1};
  if (chemistry == Chemistry::kLeadAcid) {
    return stated ? std::vector{1, 2, 3, 6, 12, 18, 24} : std::vector{3, 6, 12, 24};
  }
  if (chemistry == Chemistry::kLfp) return {1, 2, 4, 8, 16, 15};
  return {1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 13, 14, 16};
}

/// The likeliest first.
std::vector<Pack> candidates(const Battery& battery, bool rechargeable) {
  std::vector<Chemistry> chemistries = {Chemistry::kLeadAcid, Chemistry::kLfp, Chemistry::kLipo};
  if (!rechargeable) chemistries.insert(chemistries.begin(), Chemistry::kCr2032);
  if (battery.chemistry) chemistries = {*battery.chemistry};

  std::vector<Pack> packs;
  for (const Chemistry chemistry : chemistries) {
    const bool any_lithium_ion = !battery.chemistry && chemistry == Chemistry::kLipo;
    const Voltages& v = (any_lithium_ion ? kAnyLithiumIon : cell(chemistry)).voltages;
    for (const int n : battery.series ? std::vector{std::max(*battery.series, 1)}
                                      : usual_series(chemistry, battery.chemistry.has_value())) {
      const Voltages whole = {n * v.critical, n * v.empty, n * v.knee,
                              n * v.settled,  n * v.full,  n * v.high};
      packs.push_back({chemistry, n, whole, whole});
    }
  }
  return packs;
}

/// 1 if a working `pack` can be at this voltage, else the ratio by which it misses.
double misfit(const Pack& pack, double voltage_v) {
  // Only with single cells is a flat one likelier than a smaller pack.
  const double lowest = pack.series == 1 ? pack.likely.critical : pack.likely.empty;
  return std::max({1.0, lowest / voltage_v, voltage_v / pack.likely.high});
}

/// Keeps the packs of the lowest `cost`.
void keep_best(std::vector<Pack>& packs, const auto& cost) {
  double best = cost(packs.front());
  for (const Pack& pack : packs) best = std::min(best, cost(pack));
  std::erase_if(packs, [&](const Pack& pack) { return cost(pack) > best; });
}

}  // namespace

double Pack::level_pct(double voltage_v) const {
  const Curve& curve = cell(chemistry).resting_v;
  const double cell_v = std::clamp(voltage_v / series, curve.front(), curve.back());
  size_t i = 1;
  while (cell_v > curve[i]) ++i;
  const double share = (cell_v - curve[i - 1]) / (curve[i] - curve[i - 1]);
  return kCurveLevels[i - 1] + share * (kCurveLevels[i] - kCurveLevels[i - 1]);
}

bool PackEvidence::saw_charging() {
  return !std::exchange(rechargeable_, true);
}

bool PackEvidence::add(const Step& step, const std::optional<Pack>& pack) {
  const auto both_above = [&step](std::optional<double> Reading::*value, double limit) {
    return std::min((step.now.*value).value_or(0), (step.before.*value).value_or(0)) > limit;
  };
  const bool news = (both_above(&Reading::current_ma, kBeyondCoinMa) ||
                     both_above(&Reading::charge_mah, kBeyondCoinMah)) &&
                    saw_charging();
  const double voltage_v = step.now.voltage_v.value_or(0);
  if (voltage_v < 1) return news;

  const bool settling = !recent_v_.full();
  recent_v_.slide(voltage_v);
  if (settling) {
    first_v_ = peak_v_ = median(recent_v_);
    return true;
  }
  if (pack && (voltage_v > 1.25 * pack->lenient.high || voltage_v < 0.6 * pack->lenient.critical)) {
    // A pack is changed with the power off, whereas a failing one sinks while it is watched.
    if (strangers_ > 0 || step.gap) ++strangers_;
    if (strangers_ < kStrangersForNewPack) return news;
    *this = {};
    return true;
  }
  strangers_ = 0;
  const double held_v = *std::min_element(recent_v_.begin(), recent_v_.end());
  if (held_v < peak_v_ + 0.01) return news;
  peak_v_ = held_v;
  return true;
}

std::optional<Pack> PackEvidence::infer(const Battery& battery) const {
  auto packs = candidates(battery, rechargeable_ || battery.rated_mah.value_or(0) > kBeyondCoinMah);
  if (packs.size() > 1) {
    if (!first_v_) return std::nullopt;
    keep_best(packs, [first_v = *first_v_](const Pack& pack) { return misfit(pack, first_v); });
    keep_best(packs,
              [this](const Pack& pack) { return std::max(peak_v_ - pack.likely.high, 0.0); });
  }
  Pack pack = packs.front();
  Voltages& wide = pack.lenient;
  for (const Pack& other : packs) {
    pack.sure = pack.sure && other.chemistry == pack.chemistry;
    const Voltages& v = other.likely;
    wide = {std::min(wide.critical, v.critical), std::min(wide.empty, v.empty),
            std::min(wide.knee, v.knee),         std::max(wide.settled, v.settled),
            std::max(wide.full, v.full),         std::max(wide.high, v.high)};
  }
  return pack;
}

}  // namespace gaugeway::analytics
