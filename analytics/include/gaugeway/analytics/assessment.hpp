#pragma once

// What the analytics conclude about a battery's ageing.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "gaugeway/analytics/battery.hpp"

namespace gaugeway::analytics {

/// The battery as the analytics take it: what the user has said, and the rest inferred.
struct Identity {
  std::optional<Chemistry> chemistry;  ///< Voltage cannot tell lithium-ion kinds apart: kLipo.
  std::optional<int> series;
  std::optional<double> rated_mah;
  bool chemistry_inferred = false;
  bool rating_inferred = false;
  std::string model;  ///< The user's, else the chemistry and the rating. Empty if unknown.

  bool operator==(const Identity&) const = default;
};

/// The evidence behind an answer.
enum class Basis {
  kNone,
  kMeasuredCapacity,  ///< Charge counted from full to empty.
  kDeviceReported,    ///< The gauge's own state of health.
  kPartialDischarge,  ///< Part of a discharge, matched to the battery's own complete ones.
  kRuntime,           ///< How long a charge lasts. No current sensor; assumes a steady load.
  kDrain,             ///< A primary cell's remaining charge and mean current.
  kStateOfCharge,     ///< A primary cell's state of charge, by its gauge.
  kVoltage,           ///< A primary cell's voltage.
  kMeasuredCharge,    ///< Charge counted from empty to full.
  kGaugeScaled,       ///< Charge counted over a fall in the gauge's state of charge.
  kRelativeCapacity,  ///< Part of a discharge, matched to the first, which is taken for the rating.
  kResistance,        ///< The rise in internal resistance alone. It gives no `soh_pct`.
};
inline constexpr size_t kBasisCount = static_cast<size_t>(Basis::kResistance) + 1;

struct LifePrior;

/// The part of the past to consider, and where life ends.
struct Question {
  double eol_threshold_pct = 80;  ///< Of the rating.
  std::optional<int64_t> since_wall_ms;
  const LifePrior* prior = nullptr;  ///< In place of the built-in one. Not owned.
};

enum class HealthStatus { kNotEnoughData, kGood, kFair, kReplace };
enum class Trend { kStable, kDeclining };

struct Health {
  HealthStatus status = HealthStatus::kNotEnoughData;
  Basis basis = Basis::kNone;
  std::optional<double> score;    ///< 0 to 100: the health, or a primary cell's remaining charge.
  std::optional<double> soh_pct;  ///< Of the rating; can exceed 100.
  std::optional<double> capacity_mah;
  std::optional<double> device_soh_pct;
  std::optional<Trend> trend;
  std::string needs;  ///< What would give an answer, or renew one that is stale.
  std::optional<double> resistance_mohm;
  /// Above the battery's early resistance, in like conditions.
  std::optional<double> resistance_rise_pct;
  /// Of recent charges, and against the earliest of a like depth.
  std::optional<double> charge_time_s;
  std::optional<double> charge_time_change_pct;

  bool operator==(const Health&) const = default;
};

/// A forecast with its 80% interval.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;

  bool operator==(const Estimate&) const = default;
};

enum class LifeStatus { kNotEnoughData, kOk, kNoFade, kEndOfLife };

struct RemainingLife {
  LifeStatus status = LifeStatus::kNotEnoughData;
  Basis basis = Basis::kNone;
  std::optional<double> current_health;  ///< As `Health::score`, but not held to 100.
  /// Full cycles seen: a partial discharge counts as its depth. Empty for a primary cell.
  std::optional<double> current_cycles;
  std::optional<double> remaining_cycles;
  /// In the past with kEndOfLife, and empty if the battery was worn out when first seen.
  std::optional<Estimate> cycles_at_eol;
  std::optional<Estimate> remaining_days;  ///< From the last sample, at the recent rate of use.
  int peers = 0;                           ///< The other cells that the forecast drew on.
  std::string needs;                       ///< With kNotEnoughData, what would give an answer.

  bool operator==(const RemainingLife&) const = default;
};

struct FadePoint {
  double cycle = 0;
  double soh_pct = 0;

  bool operator==(const FadePoint&) const = default;
};

/// One cell's health against its cycles, in rising order of cycle.
using FadeCurve = std::vector<FadePoint>;

/// The public spellings, such as "measured_capacity" and "not_enough_data".
std::string_view name(Basis basis);
std::string_view name(HealthStatus status);
std::string_view name(Trend trend);
std::string_view name(LifeStatus status);

}  // namespace gaugeway::analytics
