#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/capacity.hpp"
#include "base/record.hpp"
#include "gaugeway/analytics/battery.hpp"

namespace gaugeway::analytics {
class Analyzer;
}

namespace gaugeway::analysis {

/// One device's analytics, speaking in the findings that the store and the sinks keep.
class DeviceAnalysis {
 public:
  DeviceAnalysis(const analytics::Battery& battery, double eol_threshold_pct);
  DeviceAnalysis(DeviceAnalysis&&) noexcept;
  DeviceAnalysis& operator=(DeviceAnalysis&&) noexcept;
  ~DeviceAnalysis();

  /// Continues from what `save` gave; `battery` may have changed since. Empty if the state is
  /// damaged or of an unknown version.
  static std::optional<DeviceAnalysis> restore(std::span<const uint8_t> state,
                                               const analytics::Battery& battery,
                                               double eol_threshold_pct);
  std::vector<uint8_t> save() const;

  /// Takes the samples in the order of `clock_ms`, and appends what is new or has changed.
  void add(const analytics::Sample& sample, std::vector<Finding>& findings);

  /// Takes the rows of a table of cycles in order. Health and life are recorded only if `assess`.
  void add(const Capacity& row, bool assess, std::vector<Finding>& findings);

  /// The wall time of every moment from `from_clock_ms` on has moved by `step_ms`.
  void restamp(int64_t from_clock_ms, int64_t step_ms);

  const analytics::Analyzer& analyzer() const;

 private:
  void record_assessment(analytics::Moment at, std::vector<Finding>& findings) const;

  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace gaugeway::analysis
