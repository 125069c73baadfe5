#pragma once

// What `health` and `rul` both know of a device, and the order in which they list the fleet.

#include <optional>
#include <vector>

#include "query/answer.hpp"

namespace gaugeway::query {

struct Assessed {
  Device device;
  analytics::Identity identity;
  std::optional<int64_t> last_wall_ms;
  analytics::Health health;
  analytics::RemainingLife life;
  std::vector<analytics::Anomaly> open_anomalies;

  /// Its answers are about its charge, and not its wear.
  bool primary() const {
    return identity.chemistry == analytics::Chemistry::kCr2032 ||
           health.basis == analytics::Basis::kStateOfCharge;
  }
  bool has_forecast() const { return life.status == analytics::LifeStatus::kOk; }

  /// Past its end of life, by the forecast or, where there is none, by its health.
  bool worn_out() const;

  /// When the forecast ends, or one bound of it. It counts from the last sample, so it can be past.
  std::optional<int64_t> end_wall_ms(
      double analytics::Estimate::*part = &analytics::Estimate::value) const;

  /// The forecast ran out after the last sample, and nothing tells what became of the battery.
  bool overdue(int64_t now_wall_ms) const;
};

/// The devices that `request` chooses, the most urgent first.
Result<std::vector<Assessed>> assess(Source& source, const Request& request);

/// Orders by who needs replacing first, and keeps the order of equals.
void rank(std::vector<Assessed>& fleet, int64_t now_wall_ms);

/// `entries`, and then those of the battery.
Answer answer(const Assessed& each, analysis::Entries entries);

}  // namespace gaugeway::query
