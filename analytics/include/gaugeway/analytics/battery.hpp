#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace gaugeway::analytics {

enum class Chemistry { kLipo, kNmc, kNca, kLco, kLfp, kLeadAcid, kCr2032 };

/// The spelling of flags and files, such as "lead-acid".
std::string_view name(Chemistry chemistry);
std::optional<Chemistry> parse_chemistry(std::string_view text);

/// The user's own alarm limits, for the whole pack. Empty ones follow from the chemistry.
struct Limits {
  std::optional<double> voltage_critical_v;
  std::optional<double> voltage_high_v;
  std::optional<double> temp_high_c;
  std::optional<double> temp_low_c;
  std::optional<double> voltage_drop_v;
  std::optional<double> temp_spike_c_per_min;
  std::optional<double> charge_low_c;
  std::optional<double> runaway_c;
  std::optional<double> self_discharge_pct_per_day;
  std::optional<double> resistance_rise_pct;
  std::optional<double> capacity_loss_pct;
  std::optional<double> outlier_points;
  std::optional<double> reboots_per_hour;  ///< 0 for a device that restarts by design.
  std::optional<double> sensor_fault_after_s;
  std::optional<double> silent_after_s;  ///< 0 for a device that may come and go.

  bool operator==(const Limits&) const = default;
};

/// What the user has said about a battery. The analytics infer what is empty, and say so.
struct Battery {
  std::optional<Chemistry> chemistry;
  std::optional<int> series;
  std::optional<double> rated_mah;
  std::optional<std::string> model;
  Limits limits;

  bool operator==(const Battery&) const = default;
};

}  // namespace gaugeway::analytics
