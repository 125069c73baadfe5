#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "base/record.hpp"
#include "gaugeway/analytics/analyzer.hpp"

namespace gaugeway::analysis {

/// Finds the cells that fade much faster than the rest of their model.
class Outliers {
 public:
  /// Takes a device as it stands, in place of any earlier word of it.
  void update(int64_t id, bool simulated, const analytics::Limits& limits,
              const analytics::Analyzer& analyzer);

  /// `open` is the device's `model_outlier` episode, if one is open. Returns the episode if it
  /// opens or closes now, which is at the device's last sample.
  std::optional<Finding> review(int64_t id, const std::optional<Finding>& open) const;

 private:
  struct Cell {
    std::string model;
    bool simulated = false;
    analytics::FadeCurve curve;
    analytics::Moment last;
    std::optional<double> limit_points;
  };

  std::map<int64_t, Cell> cells_;
};

/// The latest of `anomalies` that is of this type and has not ended.
std::optional<Finding> find_open(const std::vector<Finding>& anomalies,
                                 analytics::AnomalyType type);

/// An open episode as it reads once it is over.
Finding closed(Finding episode, const analytics::Moment& end);

}  // namespace gaugeway::analysis
