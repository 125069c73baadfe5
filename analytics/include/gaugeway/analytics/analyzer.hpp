#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "gaugeway/analytics/anomaly.hpp"
#include "gaugeway/analytics/assessment.hpp"
#include "gaugeway/analytics/battery.hpp"
#include "gaugeway/analytics/cycle.hpp"
#include "gaugeway/analytics/sample.hpp"

namespace gaugeway::analytics {

/// What one sample brought about. Nearly always nothing.
struct Events {
  std::optional<Cycle> cycle;      ///< A discharge or a charge that has ended.
  std::vector<Anomaly> anomalies;  ///< Episodes that have opened, escalated or closed.
  /// Health and remaining life are worth recording: a capacity was measured, or an hour passed.
  bool assess = false;

  bool operator==(const Events&) const = default;
};

/// The analytics of one battery, in a few kilobytes however long it runs.
class Analyzer {
 public:
  explicit Analyzer(const Battery& battery);
  Analyzer(Analyzer&&) noexcept;
  Analyzer& operator=(Analyzer&&) noexcept;
  ~Analyzer();

  /// Continues exactly where `save` left off; `battery` may have changed since. Empty if the
  /// bytes are damaged or of an unknown version.
  static std::optional<Analyzer> restore(std::span<const uint8_t> bytes, const Battery& battery);
  std::vector<uint8_t> save() const;

  /// Ignores a sample whose `clock_ms` is not after the last one's.
  Events add(const Sample& sample);

  /// Takes a capacity that was measured elsewhere, as a row of a table of cycles. False, and
  /// ignored, unless `cycle` and `at.clock_ms` rise and the capacity is positive.
  /// With `anomalies`, it also watches for a sudden loss, and appends the episodes.
  bool add_capacity(Moment at, int64_t cycle, double capacity_mah,
                    std::vector<Anomaly>* anomalies = nullptr);

  /// The wall time of every moment from `from_clock_ms` on has moved by `step_ms`.
  void restamp(int64_t from_clock_ms, int64_t step_ms);

  std::optional<Moment> last_sample() const;
  Identity identity() const;
  CycleTotals totals() const;
  std::optional<Cycle> cycle_in_progress() const;
  std::vector<Anomaly> open_anomalies() const;
  Health health(const Question& question = {}) const;

  /// `peers` are the `fade_curve`s of the other cells of the same model, worn out or not.
  RemainingLife remaining_life(const Question& question = {},
                               std::span<const FadeCurve> peers = {}) const;
  FadeCurve fade_curve() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace gaugeway::analytics
